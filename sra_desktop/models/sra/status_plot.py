"""The status panels of an SRA."""

from sra_desktop.assessment import status_panels
from sra_desktop.core.result import Result
from sra_desktop.models.sra.inputs import SraInputs
from sra_desktop.models.sra.summary import caveat, reference_points
from sra_desktop.plots.figure import Figure
from sra_desktop.plots.layout import Headline


def egg_figure(inputs: SraInputs, result: Result | None) -> Figure:
    return status_panels.egg_figure(
        reference_points(inputs), result, caveat(result) if result else ""
    )


def headline(inputs: SraInputs, result: Result | None) -> Headline:
    return status_panels.headline(
        reference_points(inputs), result, caveat(result) if result else "", calls=True
    )
