"""Growth and mortality, as the window and the command line see it."""

import functools

from sra_desktop.core.progress import at_once
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Method, ModelSpec, Page, TableSpec
from sra_desktop.models.tools.growth import pages
from sra_desktop.models.tools.growth.fish import prepare
from sra_desktop.models.tools.growth.handoff import HANDOFFS
from sra_desktop.models.tools.growth.results import (
    LABELS,
    analyse,
    caveat,
    fits_marked,
)
from sra_desktop.models.tools.growth.settings import GrowthSettings

HEADER = ("age", "length_cm", "weight_kg", "mature")


def status_line(result: Result) -> str:
    parts = ["Fitted" if result.converged else "NOT CONVERGED"]
    parts.append(f"{result.inputs.data.count.sum():,.0f} fish")
    if doubtful := fits_marked(result, "doubtful"):
        parts.append(f"poorly determined: {doubtful}")
    return "  |  ".join(parts)


SPEC = ModelSpec(
    name="growth-mortality",
    settings=GrowthSettings,
    methods=(Method("auto", "Fit", "Fit every curve that the table has the columns for."),),
    tables=(TableSpec(("datafile",), "Fish", HEADER, pages.draw_fish),),
    prepare=prepare,
    run=lambda inputs, _threads: at_once(functools.partial(analyse, inputs)),
    labels=LABELS,
    status_line=status_line,
    caveat=caveat,
    pages=(
        Page("Fits", pages.fits_page),
        Page("Estimates", pages.estimates_page),
        Page("Age-length key", pages.key_page),
    ),
    handoffs=HANDOFFS,
    assumptions=(
        "The fish are a fair sample of each age, and were aged and measured without bias.",
        "A catch curve takes recruitment and mortality as steady, and vulnerability as level.",
    ),
)
