"""Plain NumPy twins of the models, and simulators of practice data with a known truth."""
