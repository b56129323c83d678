"""The SRA's part of a report."""

from sra_desktop.assessment.pages import AGE_LABEL, xy_figure
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Exhibit, Writeup
from sra_desktop.datafile.indices import by_year
from sra_desktop.models.sra.biology import Schedules
from sra_desktop.models.sra.inputs import SraData
from sra_desktop.models.sra.outputs import index_estimates
from sra_desktop.models.sra.pages import composition_fits
from sra_desktop.models.writeup import methods
from sra_desktop.models.yearly.writeup import ESTIMATES, histories
from sra_desktop.plots.figure import Axis, Line, guide


def _biology(by_age: Schedules) -> Exhibit:
    age, gear = by_age.age, by_age.selections[-1]
    x = Axis(AGE_LABEL, 0, float(age[-1]), whole=True)
    shares = [Line(age, gear.caught, name="Vulnerability")]
    if gear.legal_length_cm:
        shares.append(Line(age, gear.kept, "future", "Kept"))
    shares.append(guide(age, by_age.eggs / by_age.eggs.max(), "rule", "Eggs"))
    return Exhibit(
        "The biology assumed: mean length at age; and the last year's vulnerability to fishing and "
        "the eggs per fish, each as a share of its highest value",
        [
            xy_figure("Growth", x, "Length (cm)", [Line(age, by_age.length_cm, name="Length")]),
            xy_figure("Vulnerability and eggs", x, Axis("Share", 0, 1.05), shares),
        ],
    )


def writeup(result: Result) -> Writeup:
    data: SraData = result.inputs.data
    history, in_tonnes = data.history, data.history.fish is None
    catch = history.catch_t if history.fish is None else history.fish
    return Writeup(
        approach="stock reduction analysis",
        methods=methods("sra", result),
        biology=_biology(data.by_age),
        catches={"Catch": by_year(history.year, catch)},
        catch_unit="t" if in_tonnes else "fish",
        other_data={index.name: by_year(index.year, index.value) for index in data.indices},
        indices=[each.fit for each in index_estimates(result, fitted_only=True)],
        samples=composition_fits(result),
        priors=data.estimated,
        results=list(histories(result)),
        estimates=ESTIMATES,
    )
