"""The integrated model, as the window and the command line see it."""

from sra_desktop.core.spec import Method, ModelSpec, Page
from sra_desktop.engine.integrated.loading import load_diagnostics, load_kernels
from sra_desktop.models.integrated.preparing import prepare
from sra_desktop.models.integrated.quantities import LABELS
from sra_desktop.models.integrated.running import run
from sra_desktop.models.integrated.settings import IntegratedSettings
from sra_desktop.models.integrated.words import caveat, status_line

METHODS = (
    Method("mcmc", "MCMC", "The best fit, and then chains that give the chances of each status."),
    Method("best_fit", "Best fit", "In seconds, with approximate intervals and no probabilities."),
    Method("equilibrium", "Equilibrium", "MSY and the yield curve of fixed parameters. No status."),
)

SPEC = ModelSpec(
    name="integrated",
    settings=IntegratedSettings,
    methods=METHODS,
    tables=(),
    prepare=prepare,
    run=run,
    labels=LABELS,
    status_line=status_line,
    pages=(),
    kernel_loaders=(load_kernels, load_diagnostics),
    caveat=caveat,
)
