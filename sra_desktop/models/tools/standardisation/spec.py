"""CPUE standardisation, as the window and the command line see it."""

from dataclasses import replace

from sra_desktop.core.inputs import Draft
from sra_desktop.core.progress import Run
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Method, ModelSpec, Page
from sra_desktop.models.tools.handoff import index_to_sra
from sra_desktop.models.tools.logbook_figures import logbook_table
from sra_desktop.models.tools.standardisation import pages, summary
from sra_desktop.models.tools.standardisation.inputs import StandardisationInputs, prepare
from sra_desktop.models.tools.standardisation.settings import StandardisationSettings
from sra_desktop.util.errors import InputError

TO_SRA = index_to_sra("index")


def run(inputs: StandardisationInputs, _threads: int | None) -> Run:
    from sra_desktop.models.tools.standardisation.run import (
        standardise,
    )  # scipy is slow to load

    return standardise(inputs)


def send(result: Result, current: Draft) -> Draft:
    """The SRA's draft with this index. One with a caveat is refused: the SRA would not show it."""
    if summary.caveat(result):
        raise InputError("this index is not sound enough to send", result.warnings[0])
    if "index" not in result.tables:
        cure = "Too few years have all the usual months. Set glm.index to year, with a month term."
        raise InputError("there is no annual index to send", cure)
    return TO_SRA.make(result, current)


SPEC = ModelSpec(
    name="cpue-standardisation",
    settings=StandardisationSettings,
    methods=(Method("auto", "Fit", "Fit the GLM, adding its terms one at a time."),),
    tables=(logbook_table("year", "month", "fisher", "catch", "effort"),),
    prepare=prepare,
    run=run,
    labels=summary.LABELS,
    status_line=summary.status_line,
    pages=(
        Page("Index", pages.index_page),
        Page("Steps", pages.steps_page),
        Page("Residuals", pages.residual_page),
        Page("Output", pages.output_page),
    ),
    caveat=summary.caveat,
    handoffs=(replace(TO_SRA, make=send),),
    assumptions=(
        "Whatever changes catch rates, other than abundance, is among the terms or the offsets.",
        "Records are independent. Where they are not, the errors shown are too small.",
    ),
)
