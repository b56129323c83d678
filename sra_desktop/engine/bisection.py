"""Bisection on many problems at once."""

from collections.abc import Callable

import numpy as np

from sra_desktop.engine.arrays import Flags, Floats


def bisect(holds: Callable[[Floats], Flags], high: Floats, halvings: int = 32) -> Floats:
    """Where, between zero and `high`, something that holds for small values stops holding."""
    low, width = np.zeros_like(high), high
    for _ in range(halvings):
        width = width / 2
        low = low + width * holds(low + width)
    return np.asarray(low + width / 2)
