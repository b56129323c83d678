"""The report's scenarios: the model fitted under other hypotheses, and profiled over Linf."""

from collections.abc import Callable, Sequence

import numpy as np

from sra_desktop.assessment.estimates import Estimates, delta_estimates
from sra_desktop.core.progress import Snapshot, Task
from sra_desktop.core.result import Quantity
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.crab import fishery as model
from sra_desktop.engine.crab.fit import growth_profile, search, with_overall_catchability
from sra_desktop.engine.inference.laplace import Laplace
from sra_desktop.engine.inference.multistart import AGREEMENT
from sra_desktop.engine.inference.optimiser import Mode, Search
from sra_desktop.models.crab.monthly import outputs
from sra_desktop.models.crab.monthly.fit import dispersion
from sra_desktop.models.crab.monthly.inputs import MonthlyInputs
from sra_desktop.models.crab.settings import SEXES
from sra_desktop.util.steps import relayed

PROFILE_POINTS, PROFILE_SPAN = 9, 0.06  # either side of the best Linf, as a share of it
# The rows of the arrays "scenarios" and "profile".
COMPARED = (
    *("growth_linf_cm", "catchability", "recruitment_peak_month", "recruitment_concentration"),
    *("mean_fishing_mortality_female", "mean_fishing_mortality_male", "worse_by", "converged"),
)


def _hypotheses(inputs: MonthlyInputs, best: Mode) -> dict[str, Search]:
    """The searches of the scenarios, by the names that their quantities begin with."""
    data, asked, point = inputs.data, inputs.settings.scenarios, best.point
    peak, shift = point[model.PEAK], asked.peak_shift_months
    overall = asked.catchability_factor * float(
        data.fishery.overall_catchability(point[:, None])[0]
    )

    def forcing(row: int, value: float) -> Search:
        return search(data.problem.within(best.bounds).fixing(row, value), point)

    return {
        "linf_forced": forcing(model.LINF, asked.growth_linf_cm),
        "q_raised": with_overall_catchability(data.fishery, data.problem, point, overall),
        "peak_earlier": forcing(model.PEAK, peak - shift),
        "peak_later": forcing(model.PEAK, peak + shift),
        "peak_spread": forcing(model.CONCENTRATION, point[model.CONCENTRATION] / 2),
    }


def _compared(inputs: MonthlyInputs, modes: Sequence[Mode], best: Mode) -> Floats:
    """The COMPARED values, with a column for each mode."""
    points = np.transpose([mode.point for mode in modes])
    named = outputs.parameters(inputs, best.point, points) | outputs.levels(
        inputs.data.fishery, points
    )
    values = {name: output.values for name, output in named.items()}
    values["recruitment_peak_month"] = (points[model.PEAK] - 0.5) % 12 + 0.5
    values["worse_by"] = np.array([mode.nll - best.nll for mode in modes])
    values["converged"] = np.array([float(mode.converged) for mode in modes])
    return np.array([values[name] for name in COMPARED])


def run_scenarios(
    inputs: MonthlyInputs, best: Mode, snapshot: Callable[[float, str, Mode], Snapshot]
) -> Task[tuple[Estimates, bool]]:
    """The scenarios' estimates, and whether the profile found a better fit within the bounds."""
    fishery, quantities, modes = inputs.data.fishery, dict[str, Quantity](), [best]
    for name, steps in _hypotheses(inputs, best).items():
        mode = yield from relayed(
            steps, lambda m: snapshot(len(modes) / 9, "Fitting the scenarios", m)
        )
        laplace = Laplace.at(mode, dispersion(fishery, best.point))
        levels = delta_estimates(lambda points: outputs.levels(fishery, points), laplace).quantities
        rates = (f"mean_fishing_mortality_{sex}" for sex in SEXES)
        quantities |= {f"{name}_{rate}": levels[rate] for rate in rates}
        modes.append(mode)
    values = best.point[model.LINF] * (1 + PROFILE_SPAN * np.linspace(-1, 1, PROFILE_POINTS))
    profile = yield from relayed(
        growth_profile(inputs.data.problem.within(best.bounds), best.point, values),
        lambda mode: snapshot(0.7, "Profiling F against L∞", mode),
    )
    allowed = (best.bounds.low[model.LINF] <= values) & (values <= best.bounds.high[model.LINF])
    better = np.array([mode.nll < best.nll - AGREEMENT for mode in profile])
    arrays = {
        "scenarios": _compared(inputs, modes, best),
        "profile": _compared(inputs, profile, best),
    }
    return Estimates(quantities, arrays=arrays), bool((allowed & better).any())
