"""A sheet's column of names, such as boats or grids, as the levels of a factor."""

import re
from dataclasses import dataclass

import numpy as np

from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.columns import by_cell
from sra_desktop.datafile.numbers import MISSING
from sra_desktop.engine.arrays import Floats

_ERRORS = {"#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!"}  # of a spreadsheet


@dataclass(frozen=True, eq=False)
class Levels:
    number: Floats  # each row's place among the names; NaN where it has none
    names: tuple[str, ...]


def level_key(cell: str) -> str:
    """What tells a level apart: not its capitals, padding, a full stop or a ".0"."""
    key = " ".join(cell.split()).casefold().removesuffix(".")
    return re.sub(r"^(-?\d+)\.0+$", r"\1", key) if ".0" in key else key


def levels(sheet: Sheet, position: int) -> Levels:
    def read_all() -> Levels:
        by_key: dict[str, tuple[int, str]] = {}

        def read(cell: str) -> float:
            key = level_key(cell)
            if (key in MISSING and key != "none") or key in _ERRORS:  # "none" may be a gear
                return np.nan
            return by_key.setdefault(key, (len(by_key), cell.strip()))[0]

        return Levels(by_cell(sheet, position, read), tuple(name for _, name in by_key.values()))

    return sheet.cached(("levels", position), read_all)
