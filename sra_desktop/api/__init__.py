"""The public functions, and the work that they share with the commands of the same names."""
