"""What the fits have found so far, and what stood in their way."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from sra_desktop.core.sheet import Sheet
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.life_history.estimate import Estimate, NoFitError, TooFewError
from sra_desktop.util.formatting import listed, rounded

OUTLIER_SD = 5


def in_words(estimate: Estimate, unit: str = "") -> str:
    low, high = rounded(estimate.low), rounded(estimate.high)
    value = f"{rounded(estimate.value)}{unit}"
    return value if low == high else f"{value} ({low} to {high})"


@dataclass
class Findings:
    """The estimates, tables and warnings of the fits so far. A fit's name is one of TITLES."""

    estimates: dict[str, Estimate] = field(default_factory=dict)
    diagnostics: dict[str, float] = field(default_factory=dict)
    arrays: dict[str, Floats] = field(default_factory=dict)
    tables: dict[str, Sheet] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    sentences: list[str] = field(default_factory=list)

    @contextmanager
    def attempt(self, fit: str) -> Iterator[None]:
        """A block in which a fit that cannot be made gives a warning and no numbers."""
        try:
            yield
        except TooFewError as error:
            self.warnings.append(f"{TITLES[fit]} was not fitted: {error}.")
        except NoFitError as error:
            self.diagnostics[f"{fit}_failed"] = 1
            self.warnings.append(f"{TITLES[fit]} failed: {error}. {_CURES[fit]}")

    def doubt(self, fit: str, *reasons: str | bool) -> None:
        """Mark a fit as poorly determined if any reason holds. One that does not is false."""
        if given := [reason for reason in reasons if reason]:
            self.diagnostics[f"{fit}_doubtful"] = 1
            self.warnings.append(f"{TITLES[fit]} is poorly determined: {listed(given)}.")

    def outliers(self, fit: str, residuals: Floats, sd: float, line: Floats) -> None:
        if sd > 1e-6 and (far := np.abs(residuals) > OUTLIER_SD * sd).any():
            self.warnings.append(
                f"{TITLES[fit]} misses these rows by over {OUTLIER_SD} standard deviations, so "
                f"check them: {listed(line[far].astype(int))}."
            )


TITLES = {
    "growth": "The growth curve",
    "length_weight": "The length-weight curve",
    "maturity_length": "Maturity by length",
    "maturity_age": "Maturity by age",
    "conversion": "The length conversion",
    "catch_curve": "The catch curve",
    "weighted_catch_curve": "The weighted catch curve",
    "natural_mortality": "Natural mortality",
}
_CURES = {
    "growth": "Fix growth.t0 or growth.l0_cm, add young and old fish, or turn off growth.fit.",
    "maturity_length": "Add fish near that length, or turn off maturity.by_length.",
    "maturity_age": "Add fish near that age, or turn off maturity.by_age.",
    "catch_curve": "Choose other ages, or turn off catch_curve.fit.",
}
