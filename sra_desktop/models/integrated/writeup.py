"""The integrated model's part of a report."""

from sra_desktop.core.result import Result
from sra_desktop.core.spec import Exhibit, Writeup
from sra_desktop.datafile.indices import by_year
from sra_desktop.models.integrated import pages
from sra_desktop.models.integrated.inputs import IntegratedData
from sra_desktop.models.integrated.outputs import region_fit
from sra_desktop.models.writeup import methods
from sra_desktop.models.yearly.writeup import ESTIMATES, histories


def writeup(result: Result) -> Writeup:
    inputs = result.inputs
    data: IntegratedData = inputs.data
    history, year = data.history, data.history.year
    fleets = list(enumerate(fleet.name for fleet in inputs.settings.fleets))
    fits = [fit for fit in pages.index_fits(result) if len(fit.time)] if result.series else []
    samples = pages.composition_fits(result) if result.series else []
    biology, fit = data.model.regions[0].biology, region_fit(result, 0)
    where = f" in {data.region_names[0]}" if data.region_names else ""
    names = [each.name for each in fits if not each.normal_errors]
    yields = [pages.yield_figure(inputs, result, r) for r in range(len(data.regions))]
    return Writeup(
        approach="an integrated age-structured model",
        methods=methods("integrated", result, indices=names, samples=samples),
        biology=Exhibit(
            f"The biology and the gear{where}: length at age, maturity and eggs by age, and the "
            "share of fish that each fleet keeps. Thin lines are earlier gears, and dashed ones "
            "include released fish",
            [
                pages.growth_figure(biology, fit),
                pages.spawning_figures(result, biology, fit)[0],
                *pages.selectivity_figures(inputs, fit, 0),
            ],
        ),
        catches={
            n: by_year(year, history.catch_t[i]) for i, n in fleets if history.catch_t[i].any()
        },
        other_data={index.name: by_year(year, index.value) for index in history.indices}
        | {f"Effort, {name}": by_year(year, history.effort[i]) for i, name in fleets},
        indices=fits,
        samples=samples,
        priors=data.estimated,
        results=[
            *histories(result),
            Exhibit("The yield in equilibrium at each level of the stock", yields),
        ],
        estimates=ESTIMATES,
    )
