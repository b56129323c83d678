"""The array types that the engine passes around, and bisection on a whole array at once."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Rng = np.random.Generator


def bisect(holds: Callable[[Floats], Flags], high: Floats, halvings: int = 32) -> Floats:
    """Where, between zero and `high`, something that holds for small values stops holding."""
    low, width = np.zeros_like(high), high
    for _ in range(halvings):
        width = width / 2
        low = low + width * holds(low + width)
    return np.asarray(low + width / 2)
