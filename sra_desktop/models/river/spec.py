"""The river-flow model, as the window and the command line see it."""

from sra_desktop.assessment.pages import result_page, samples_page
from sra_desktop.core.spec import Method, ModelSpec, Page
from sra_desktop.models.river import pages
from sra_desktop.models.river.advice import ADVICE
from sra_desktop.models.river.inputs import prepare
from sra_desktop.models.river.outputs import LABELS
from sra_desktop.models.river.pages import composition_fits
from sra_desktop.models.river.run import load_kernels, run
from sra_desktop.models.river.settings import RiverSettings
from sra_desktop.models.river.tables import PREVIEWS, TABLES
from sra_desktop.models.river.wording import caveat, status_line

SPEC = ModelSpec(
    name="river-flow",
    settings=RiverSettings,
    methods=(
        Method("auto", "Futures", "Fit the model, and project it under every river."),
        Method("fit", "Fit only", "Fit the model to the past."),
        Method("mcmc", "MCMC", "The futures from chains, with no normal approximation. Slower."),
    ),
    tables=TABLES,
    prepare=prepare,
    run=run,
    labels=LABELS,
    status_line=status_line,
    pages=(
        result_page("Live", pages.past_page, live=True),
        Page("Futures", pages.paths_page, live=True),
        Page("Against baseline", pages.comparison_page),
        Page("River", pages.river_page),
        samples_page(composition_fits),
        result_page("Estimates", pages.estimates_page),
    ),
    kernel_loaders=(load_kernels,),
    caveat=caveat,
    previews=PREVIEWS,
    advice=ADVICE,
    assumptions=(
        "The stock was unfished before the first catch, and the catches are known exactly.",
        "Flow acts on growth in the same month, and on recruitment a year later. It changes "
        "neither natural mortality nor catchability.",
        "The link between flow and recruitment that past years show also holds under a changed "
        "river or climate.",
        "Steepness, natural mortality, growth, the nets and the legal lengths are known, and do "
        "not change.",
        "The futures go on at each month's recent harvest rate, whatever the state of the stock.",
        "The model follows the supplement to the published Fitzroy River barramundi model. That "
        "omits the equations for recruitment and for the spread of growth, so those used are this "
        "program's own.",
    ),
)
