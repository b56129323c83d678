"""The monthly model, as the window and the command line see it."""

from sra_desktop.assessment.builder import status_line
from sra_desktop.assessment.pages import result_page
from sra_desktop.core.spec import Method, ModelSpec, Page
from sra_desktop.engine.autodiff.tape import load_gradient_kernels, load_kernels
from sra_desktop.models.crab.monthly import pages
from sra_desktop.models.crab.monthly.advice import ADVICE
from sra_desktop.models.crab.monthly.inputs import prepare
from sra_desktop.models.crab.monthly.outputs import LABELS
from sra_desktop.models.crab.monthly.run import run
from sra_desktop.models.crab.monthly.settings import MonthlySettings
from sra_desktop.models.crab.monthly.summary import caveat
from sra_desktop.models.crab.records import MONTHLY_HEADER, records_page

SPEC = ModelSpec(
    name="crab-monthly",
    settings=MonthlySettings,
    methods=(
        Method("auto", "Best fit", "Fit from several starts, and project."),
        Method("scenarios", "With scenarios", "Also refit under other hypotheses, and profile L∞."),
        Method("mcmc", "MCMC", "Intervals from chains, with no normal approximation. Slower."),
    ),
    tables=(
        records_page(
            "Monthly harvest",
            MONTHLY_HEADER,
            lambda draft: [str(draft.get(("covariate", "column")) or "")],
        ),
    ),
    prepare=prepare,
    run=run,
    labels=LABELS,
    status_line=status_line,
    pages=(
        result_page("Live", pages.fit_page, live=True),
        result_page("Stock", pages.stock_page, live=True),
        result_page("Estimates", pages.estimates_page),
        Page("Scenarios", pages.scenario_page, method="scenarios"),
        Page("New rules", pages.future_page),
    ),
    kernel_loaders=(load_kernels, load_gradient_kernels),
    caveat=caveat,
    advice=ADVICE,
    assumptions=(
        "Fishing mortality is in proportion to effort, with a seasonal pattern that never changes.",
        "Growth and natural mortality do not change over the years, and F trades against both.",
        "In projections, recruitment does not depend on the number of spawners.",
        "The model is after Grubert et al. (2013), who print no equations for it, so those used "
        "are this program's own.",
    ),
)
