"""CPUE standardisation, as the window and the command line see it."""

from sra_desktop.core.result import Run
from sra_desktop.core.spec import Method, ModelSpec, Page, TableSpec
from sra_desktop.models.tools.logbook_figures import draw_logbook
from sra_desktop.models.tools.sending import index_to_sra
from sra_desktop.models.tools.standardisation import pages, words
from sra_desktop.models.tools.standardisation.preparing import StudyInputs, prepare
from sra_desktop.models.tools.standardisation.settings import StandardisationSettings


def run(inputs: StudyInputs, _threads: int | None) -> Run:
    from sra_desktop.models.tools.standardisation.fitting import (
        standardise,
    )  # scipy is slow to load

    return standardise(inputs)


SPEC = ModelSpec(
    name="cpue-standardisation",
    settings=StandardisationSettings,
    methods=(Method("auto", "Fit", "Fit the GLM, adding its terms one at a time."),),
    tables=(
        TableSpec(
            ("datafile",), "Logbook", ("year", "month", "fisher", "catch", "effort"), draw_logbook
        ),
    ),
    prepare=prepare,
    run=run,
    labels=words.LABELS,
    status_line=words.status_line,
    pages=(
        Page("Index", pages.index_page),
        Page("Steps", pages.steps_page),
        Page("Residuals", pages.residual_page),
        Page("Output", pages.output_page),
    ),
    caveat=words.caveat,
    handoffs=(index_to_sra("index"),),
)
