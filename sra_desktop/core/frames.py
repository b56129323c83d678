"""A result's numbers as pandas DataFrames. Import this late: pandas is slow to load."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from sra_desktop.engine.arrays import Floats

_QUANTITY_COLUMNS = ["estimate", "low", "high", "mean", "sd", "ess", "rhat"]
_SERIES_COLUMNS = ["series", "year", "month", "estimate", "low", "high"]


def quantity_frame(quantities: Mapping[str, Any]) -> pd.DataFrame:
    """A row for each quantity, with NaN for the statistics that it lacks."""
    rows, index = map(vars, quantities.values()), pd.Index(list(quantities), str, name="quantity")
    return pd.DataFrame(list(rows), index, _QUANTITY_COLUMNS, float)


def series_frame(series: Mapping[str, Any]) -> pd.DataFrame:
    """A row for each year, or month, of each series. There is a month column if any is monthly."""
    parts = [pd.DataFrame(vars(values)).assign(series=name) for name, values in series.items()]
    frame = pd.concat(parts or [pd.DataFrame(columns=_SERIES_COLUMNS)], ignore_index=True)
    frame = frame[_SERIES_COLUMNS].astype({"month": "Int64"})
    return frame if frame["month"].notna().any() else frame.drop(columns="month")


def draws_frame(draws: Mapping[str, Floats]) -> pd.DataFrame:
    """A row for each equally weighted draw, and a column for each quantity."""
    return pd.DataFrame(dict(draws)).rename_axis("draw")
