"""Automatic differentiation: equations in plain NumPy, recorded once and replayed by kernels."""
