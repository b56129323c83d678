"""The SRA, as the window and the command line see it."""

from sra_desktop.assessment.pages import result_page
from sra_desktop.core.spec import Method, ModelSpec, Page
from sra_desktop.engine.inference.sample import load_diagnostics
from sra_desktop.engine.sra import methods
from sra_desktop.models.sra.advice import ADVICE
from sra_desktop.models.sra.handoff import TO_INTEGRATED
from sra_desktop.models.sra.inputs import prepare, suggest
from sra_desktop.models.sra.outputs import LABELS, implied_chance, took_its_catches
from sra_desktop.models.sra.pages import PRESENTATION, fit_page, leading_figures, live_page
from sra_desktop.models.sra.previews import EXPLORER, PREVIEWS
from sra_desktop.models.sra.run import run
from sra_desktop.models.sra.settings import SraSettings
from sra_desktop.models.sra.tables import TABLES, from_stock_synthesis
from sra_desktop.models.sra.wording import status_line
from sra_desktop.models.sra.writeup import writeup
from sra_desktop.models.yearly.pages import estimates_page
from sra_desktop.models.yearly.verdict import ASSUMPTIONS, caveat

METHODS = (
    Method("auto", "Automatic", "SIR while that is the quicker way, and otherwise MCMC."),
    Method("priors", "Run priors", "Draw from the priors and drop the crashes. Fits no data."),
    Method("sir", "Posterior (SIR)", "Weight the trials that live by how well they fit the data."),
    Method("mcmc", "MCMC", "Markov chains: slower to start, but sure on a depleted stock."),
    Method("deterministic", "Deterministic", "The one best fit, with steady recruitment."),
)

SPEC = ModelSpec(
    name="sra",
    settings=SraSettings,
    methods=METHODS,
    tables=TABLES,
    prepare=prepare,
    run=run,
    labels=LABELS,
    status_line=status_line,
    pages=(
        Page("Status", live_page, live=True),
        result_page("Fit", fit_page, "Press Run to see how well the model fits the data."),
        estimates_page("Priors and posteriors", LABELS, table_first=False, own=leading_figures),
    ),
    kernel_loaders=(
        methods.load_projection_kernel,
        methods.load_steered_kernels,
        load_diagnostics,
        methods.load_loop_kernels,
        methods.load_density_kernel,
    ),
    caveat=caveat,
    suggest=suggest,
    implied_chance=implied_chance,
    matches_inputs=took_its_catches,
    previews=PREVIEWS,
    explorer=EXPLORER,
    presentation=PRESENTATION,
    handoffs=(TO_INTEGRATED,),
    from_stock_synthesis=from_stock_synthesis,
    advice=ADVICE,
    writeup=writeup,
    assumptions=(
        "The catches are known without error, and come from one closed stock.",
        *ASSUMPTIONS,
    ),
)
