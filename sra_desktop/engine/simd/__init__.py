"""A number type that holds 16 trials, with its arrays, its functions and its random numbers."""
