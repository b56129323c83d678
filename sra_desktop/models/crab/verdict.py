"""The report's verdict: fishing mortality should be no higher than natural mortality."""

from collections.abc import Mapping

from sra_desktop.core.result import Quantity
from sra_desktop.plots.layout import Reading

RECENT_YEARS = 10
ABOVE, BELOW, NEAR = "above M", "below M", "too near M to tell"
UNKNOWN = "too uncertain to set against M"


def f_against_m(rate: Quantity, mortality: Quantity, is_known: bool = True) -> str:
    """Above or below only if the two intervals do not overlap."""
    if not is_known:
        return UNKNOWN
    if rate.low > mortality.high:
        return ABOVE
    return BELOW if rate.high < mortality.low else NEAR


def verdict_sentence(verdicts: Mapping[str, str], mortality: float) -> str:
    """The verdicts by sex, in words."""
    said = ", and ".join(f"{verdict} for {sex}s" for sex, verdict in verdicts.items())
    if len(set(verdicts.values())) == 1 and len(verdicts) > 1:
        said = f"{next(iter(verdicts.values()))} for both sexes"
    return f"F above M ({mortality:.2g}) is overfishing, by the report's rule. Recent F is {said}."


def verdict_reading(verdicts: Mapping[str, str], mortality: float) -> Reading:
    found = set(verdicts.values())
    value = "Yes" if ABOVE in found else "No" if found == {BELOW} else "Cannot tell"
    detail = f"F above M ({mortality:.2g}), in either sex"
    return Reading("Overfishing", value, detail, ABOVE in found, wordy=True)
