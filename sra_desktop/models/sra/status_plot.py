"""The status panels of an SRA."""

from sra_desktop.core.result import Result
from sra_desktop.models.sra.inputs import SraInputs
from sra_desktop.models.sra.summary import caveat, yardstick
from sra_desktop.plots import status
from sra_desktop.plots.figure import Figure
from sra_desktop.plots.layout import Headline


def egg_figure(inputs: SraInputs, result: Result | None) -> Figure:
    return status.egg_figure(yardstick(inputs), result, caveat(result) if result else "")


def headline(inputs: SraInputs, result: Result | None) -> Headline:
    return status.headline(yardstick(inputs), result, caveat(result) if result else "", calls=True)
