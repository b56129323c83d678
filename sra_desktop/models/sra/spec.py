"""The SRA, as the window and the command line see it."""

from sra_desktop.assessment.pages import result_page
from sra_desktop.core.spec import Method, ModelSpec, Page
from sra_desktop.engine.inference.sample import load_diagnostics
from sra_desktop.engine.sra import methods
from sra_desktop.models.sra import (
    advice,
    handoff,
    inputs,
    outputs,
    pages,
    previews,
    tables,
    wording,
)
from sra_desktop.models.sra.run import run
from sra_desktop.models.sra.settings import SraSettings
from sra_desktop.models.yearly.pages import estimates_page
from sra_desktop.models.yearly.verdict import ASSUMPTIONS, caveat

METHODS = (
    Method("auto", "Automatic", "SIR while that is the quicker way, and otherwise MCMC."),
    Method("priors", "Run priors", "Draw from the priors and drop the crashes. Fits no data."),
    Method("sir", "Posterior (SIR)", "Weight the trials that live by how well they fit the data."),
    Method("mcmc", "MCMC", "Markov chains: slower to start, but sure on a depleted stock."),
    Method("deterministic", "Deterministic", "The one best fit, with steady recruitment."),
)
ONE_STOCK = "The catches are known without error, and come from one closed stock."

SPEC = ModelSpec(
    name="sra",
    settings=SraSettings,
    methods=METHODS,
    tables=tables.TABLES,
    prepare=inputs.prepare,
    run=run,
    labels=outputs.LABELS,
    status_line=wording.status_line,
    pages=(
        Page("Status", pages.live_page, live=True),
        result_page("Fit", pages.fit_page, "Press Run to see how well the model fits the data."),
        estimates_page("Priors and posteriors", outputs.LABELS, False, own=pages.leading_figures),
    ),
    kernel_loaders=(
        methods.load_projection_kernel,
        methods.load_steered_kernels,
        load_diagnostics,
        methods.load_loop_kernels,
        methods.load_density_kernel,
    ),
    caveat=caveat,
    suggest=inputs.suggest,
    implied_chance=outputs.implied_chance,
    matches_inputs=outputs.took_its_catches,
    previews=previews.PREVIEWS,
    explorer=previews.EXPLORER,
    presentation=pages.PRESENTATION,
    handoffs=(handoff.TO_INTEGRATED,),
    from_stock_synthesis=tables.from_stock_synthesis,
    advice=advice.ADVICE,
    writeup=pages.writeup,
    assumptions=(ONE_STOCK, *ASSUMPTIONS),
)
