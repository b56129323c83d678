"""The catch reconstruction, as the window and the command line see it."""

import functools

from sra_desktop.core.progress import at_once
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Method, ModelSpec, Page, TableSpec
from sra_desktop.models.tools.handoff import catch_to_sra
from sra_desktop.models.tools.reconstruction import pages
from sra_desktop.models.tools.reconstruction.histories import prepare
from sra_desktop.models.tools.reconstruction.results import LABELS, reconstruct
from sra_desktop.models.tools.reconstruction.settings import ReconstructionSettings


def status_line(result: Result) -> str:
    years, filled = len(result.inputs.data.year), result.quantities["filled_share"].estimate
    return f"Reconstructed  |  {years} years  |  {filled:.0%} filled"


SPEC = ModelSpec(
    name="catch-reconstruction",
    settings=ReconstructionSettings,
    methods=(Method("auto", "Reconstruct", "Apply the rules in order, in each scenario."),),
    tables=(TableSpec(("datafile",), "Records", ("year", "commercial_t"), pages.draw_records),),
    prepare=prepare,
    run=lambda inputs, _threads: at_once(functools.partial(reconstruct, inputs)),
    only_sums=True,
    labels=LABELS,
    status_line=status_line,
    pages=(
        Page("History", pages.overview),
        Page("Scenarios", pages.scenarios_page),
        Page("Months", pages.months_page),
        Page("Output", pages.output_page),
    ),
    handoffs=(catch_to_sra("catch"),),
    assumptions=(
        "Catches that were not recorded are as the rules make them. They are not observations.",
    ),
)
