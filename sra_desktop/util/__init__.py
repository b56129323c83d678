"""What any program needs, with no fish in it: errors, files, formatting and resources."""
