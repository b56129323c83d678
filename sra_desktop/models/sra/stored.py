"""A stored result, set against the inputs that are stored with it."""

import numpy as np

from sra_desktop.core.result import Result


def took_its_catches(result: Result) -> bool:
    """Whether the result took every known catch in full, as trials that never crash do."""
    history, taken = result.inputs.data.history, result.series["catch_t"]
    known = ~np.isnan(history.catch_t)
    return np.array_equal(taken.year, history.year) and np.allclose(
        taken.estimate[known], history.catch_t[known], rtol=1e-6, atol=0
    )
