"""How ages are read: ageing error, and an observed age-length key."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.columns import position_of
from sra_desktop.datafile.fleet_samples import FleetCounts, read_ages_at_length
from sra_desktop.datafile.samples import lists_single_fish
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.models.integrated.fleet_settings import SampleSettings
from sra_desktop.models.integrated.parameter_registry import by_age
from sra_desktop.util.errors import InputError

KEY_FILE = ("samples", "age_length_key_file")
NEGLIGIBLE = 1e-5  # a chance of a misreading


def ageing_error(options: SampleSettings, age: Floats) -> tuple[Floats, Integers]:
    """`Samples.read_below` and `Samples.true_ages`.

    A fish of true age a is read as the whole part of a + 0.5 + a normal error, within the ages.
    """
    if options.ageing_cv is not None and options.ageing_sd_by_age:
        problem = "ageing_sd_by_age is given too"
        raise InputError(problem, "Keep one.", key=("samples", "ageing_cv"))
    sd = by_age(options.ageing_sd_by_age or (0.0,), age) + (options.ageing_cv or 0) * age
    edges = np.r_[-np.inf, age[1:], np.inf]
    below = ndtr((edges[:, None] - age - 0.5) / np.maximum(sd, 1e-6))
    below = np.where(np.minimum(below, 1 - below) < NEGLIGIBLE, below.round(), below)
    first = (np.cumsum(below < 1, axis=1) == 0).sum(axis=1)
    end = (np.cumsum(below[:, ::-1] > 0, axis=1) > 0).sum(axis=1)
    return below, np.ascontiguousarray(np.c_[first, end], np.int64)


def key_rows(sheet: Sheet) -> list[FleetCounts]:
    """The fish of each length in a key, which needs no column of years."""

    def dated() -> Sheet:
        rows = tuple((*row, "2000" if any(row) else "") for row in sheet.rows)
        return replace(sheet, header=(*sheet.header, "year"), rows=rows)

    has_years = position_of(sheet, "year") is not None
    return read_ages_at_length(sheet if has_years else sheet.cached("dated", dated), False)


def observed_key(sheet: Sheet, age: Floats) -> tuple[Floats, Floats]:
    """A key's lengths, and the share of the fish of each length that are of each of these ages."""
    rows = key_rows(sheet)
    length_cm = np.unique([row.length_cm for row in rows])
    counts = np.zeros((len(length_cm), len(age)))
    for row in rows:
        is_of_age = np.minimum(row.counts.bin, age[-1])[:, None] == age
        counts[length_cm == row.length_cm] += row.counts.count.sum(axis=0) @ is_of_age
    if len(length_cm) < 3 or not counts.any():
        raise sheet.error("the key has under three lengths, or no fish", "Fill it in.")
    half_bin = 0.0 if lists_single_fish(sheet) else np.diff(length_cm).min() / 2
    return length_cm + half_bin, counts / np.maximum(counts.sum(axis=1, keepdims=True), 1e-300)
