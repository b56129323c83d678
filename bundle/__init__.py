"""What is handed on to people with no Python: the Windows installer, and a folder for Unix."""
