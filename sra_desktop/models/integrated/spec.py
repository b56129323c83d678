"""The integrated model, as the window and the command line see it."""

from sra_desktop.assessment.pages import result_page, samples_page
from sra_desktop.core.spec import Method, ModelSpec, Page
from sra_desktop.engine.autodiff.tape import load_gradient_kernels, load_kernels
from sra_desktop.engine.inference.sample import load_diagnostics
from sra_desktop.models.integrated import advice, inputs, outputs, pages, tables, wording
from sra_desktop.models.integrated.run import run
from sra_desktop.models.integrated.settings import IntegratedSettings
from sra_desktop.models.yearly.pages import estimates_page
from sra_desktop.models.yearly.verdict import ASSUMPTIONS, caveat

METHODS = (
    Method("mcmc", "MCMC", "The best fit, and then chains that give the chances of each status."),
    Method("best_fit", "Best fit", "In seconds, with approximate intervals and no probabilities."),
    Method("equilibrium", "Equilibrium", "MSY and the yield curve of fixed parameters. No status."),
)

SPEC = ModelSpec(
    name="integrated",
    settings=IntegratedSettings,
    methods=METHODS,
    tables=tables.TABLES,
    prepare=inputs.prepare,
    run=run,
    labels=outputs.LABELS,
    status_line=wording.status_line,
    pages=(
        Page("Status", pages.live_page, live=True),
        result_page("Fit", pages.fit_page, "Run MCMC or the best fit, to see how the model fits."),
        samples_page(pages.composition_fits),
        Page("Yield", pages.yield_page),
        estimates_page("Estimates", outputs.LABELS, table_first=True),
    ),
    kernel_loaders=(load_kernels, load_gradient_kernels, load_diagnostics),
    caveat=caveat,
    suggest=tables.suggest,
    begin=tables.with_fleets,
    implied_chance=advice.implied_chance,
    presentation=pages.PRESENTATION,
    from_stock_synthesis=tables.from_stock_synthesis,
    advice=advice.ADVICE,
    writeup=pages.writeup,
    assumptions=(
        "Each region is a closed stock, which starts unfished or in balance with an earlier rate.",
        "Catches are known without error, but for those of a fleet that is driven by effort.",
        "Samples are of the kept catch, and ages are read with only the bias and error set.",
        "Fishing does not change the spread of lengths at an age.",
        *ASSUMPTIONS,
    ),
)
