"""Growth, maturity and mortality from samples of fish. A row stands for `count` fish."""
