"""What the crab models show alike: figures by sex, and the report's verdict of F against M."""

from collections.abc import Iterable, Mapping

import numpy as np

from sra_desktop.assessment.pages import reading, time_figure
from sra_desktop.core.result import Quantity, Result
from sra_desktop.engine.arrays import Floats
from sra_desktop.plots.figure import Axis, Figure, Layer, Line, Points
from sra_desktop.plots.layout import Headline, Reading

MONTH_AXIS = Axis("Month", 0.5, 12.5, whole=True)
MONTHS = np.arange(1.0, 13)

GROUPS = {"Females": "female", "Males": "male", "Both sexes": "estimate"}  # with their colours
RECENT_YEARS = 10
ABOVE, BELOW, NEAR = "above M", "below M", "too near M to tell"
UNKNOWN = "too uncertain to set against M"


def by_sex(x: Floats, rows: Iterable[Floats], points: bool = False) -> list[Layer]:
    """A layer for each of the `GROUPS` that has values. As points, males are hollow."""
    layers: list[Layer] = []
    for (name, colour), y in zip(GROUPS.items(), rows, strict=False):
        dots = Points(x, y, colour, name, size=4 if len(x) > 80 else 7, hollow=colour == "male")
        line = Line(x, y, colour, name, width=1.3 if len(x) > 80 else 2)
        layers += [dots if points else line] * bool(np.isfinite(y).any())
    return layers


def widths_against_model(
    group: str, time: Floats, observed: Floats, model: Line, legal_cm: Floats
) -> Figure:
    legal = Line(time, legal_cm, "guide", "Legal size", width=1, dashed=True)
    dots = Points(time, observed, "data", "Observed", 0.55, size=3.5)
    return time_figure(f"Mean width, {group.lower()}", "cm", (legal, dots, model), from_zero=False)


def f_against_m(rate: Quantity, mortality: Quantity, is_known: bool = True) -> str:
    """Above or below only if the two intervals do not overlap."""
    if not is_known:
        return UNKNOWN
    if rate.low > mortality.high:
        return ABOVE
    return BELOW if rate.high < mortality.low else NEAR


def is_overfishing(verdicts: Mapping[str, str]) -> str:
    found = set(verdicts.values())
    return "Yes" if ABOVE in found else "No" if found == {BELOW} else "Cannot tell"


def verdict_sentence(verdicts: Mapping[str, str], mortality: float) -> str:
    """The verdicts by sex, in words."""
    said = ", and ".join(f"{verdict} for {sex}s" for sex, verdict in verdicts.items())
    if len(set(verdicts.values())) == 1 and len(verdicts) > 1:
        said = f"{next(iter(verdicts.values()))} for both sexes"
    endings = {"Yes": "there is", "No": "there is no"}
    ending = endings.get(is_overfishing(verdicts), "the data cannot tell whether there is")
    return f"Recent F is {said}, so {ending} overfishing, which is F above an M of {mortality:.2g}."


def verdict_headline(
    result: Result, verdicts: Mapping[str, str], mortality: float, caveat: str = ""
) -> Headline:
    """The recent F of each sex that has a verdict, and whether either is overfishing."""
    rates = {sex: result.quantities[f"mean_fishing_mortality_{sex}"] for sex in verdicts}
    named = {f"Recent F, {sex}s": rate for sex, rate in rates.items()}
    if rates.get("female") == rates.get("male"):
        named = {"Recent F, both sexes": rates["male"]} if rates else {}
    readings = [reading(label, rate, "{:.2f}".format) for label, rate in named.items()]
    value = is_overfishing(verdicts)
    detail = f"F above M ({mortality:.2g})" + ", in either sex" * (len(named) > 1)
    readings.append(Reading("Overfishing", value, detail, value == "Yes", wordy=True))
    return Headline(tuple(readings), caveat)
