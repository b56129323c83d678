"""A run of the monthly model: the starts, then any scenarios, as snapshots."""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from sra_desktop.core.result import Run, Snapshot, relayed
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.crab import fishery as model
from sra_desktop.engine.crab import fit as fitting
from sra_desktop.engine.inference.least_squares import Fit
from sra_desktop.models.crab.monthly.inputs import MonthlyInputs
from sra_desktop.models.crab.monthly.results import Fits, finished_result, unfinished_result
from sra_desktop.util.stopwatch import Stopwatch

PROFILE_POINTS, PROFILE_REACH = 9, 0.06  # either side of the best Linf, as a share of it


@functools.cache
def load_kernels() -> None:
    crabs = model.Crabs(0.1, 14.0, 2.0, ((1.0, 1.0),) * 2, (False, False))
    plan = model.Plan(np.arange(12), np.ones((12, 1)), np.zeros((2, 12)))
    model.simulate(crabs, plan, np.ones((model.LOG_RECRUITS.start + 2, 1)))


def from_start(inputs: MonthlyInputs, start: Floats) -> fitting.Search:
    fishery, overall = inputs.data.fishery, inputs.settings.fishery.catchability
    fit = yield from fitting.search(fishery, start, inputs.data.bounds)
    return (yield from fitting.with_overall_catchability(fishery, fit, overall)) if overall else fit


def _hypotheses(inputs: MonthlyInputs, best: Fit) -> dict[str, fitting.Search]:
    """The report's scenarios, by the names that their quantities begin with."""
    fishery, asked = inputs.data.fishery, inputs.settings.scenarios
    peak, shift = best.point[model.PEAK], asked.peak_shift_months

    def forcing(row: int, value: float) -> fitting.Search:
        return fitting.search(fishery, best.point, best.bounds.fixing(row, value))

    overall = asked.catchability_factor * float(
        fishery.overall_catchability(best.point[:, None])[0]
    )
    return {
        "linf_forced": forcing(model.LINF, asked.growth_linf_cm),
        "q_raised": fitting.with_overall_catchability(
            fishery, replace(best, bounds=inputs.data.bounds), overall
        ),
        "peak_earlier": forcing(model.PEAK, peak - shift),
        "peak_later": forcing(model.PEAK, peak + shift),
        "peak_spread": forcing(model.CONCENTRATION, best.point[model.CONCENTRATION] / 2),
    }


def run(inputs: MonthlyInputs, _threads: int | None) -> Run:
    """A fit is too quick to gain from threads."""
    load_kernels()
    clock, options, data = Stopwatch(), inputs.settings.run, inputs.data
    tasks = options.starts + (options.method == "scenarios") * 8
    starts: list[Fit] = []

    def snapshots(done: int, text: str) -> Callable[[Fit], Snapshot]:
        def snapshot(fit: Fit) -> Snapshot:
            """The picture follows the search, but Stop keeps the best fit so far."""
            best = min(starts or [fit], key=lambda found: found.cost)
            show = functools.partial(unfinished_result, inputs, clock=clock)
            return Snapshot(done / tasks, text, lambda: show(fit), lambda: show(best))

        return snapshot

    with threadpool_limits(1, "blas"):
        for i, start in enumerate(
            fitting.starting_points(data.fishery, data.bounds, options.starts, options.seed)
        ):
            watch = snapshots(i, f"Fitting from start {i + 1} of {options.starts}")
            starts.append((yield from relayed(from_start(inputs, start), watch)))
        fits = Fits(tuple(starts), {}, [])
        if options.method == "scenarios":
            for i, (name, search) in enumerate(_hypotheses(inputs, fits.best).items()):
                fits.scenarios[name] = yield from relayed(
                    search, snapshots(len(starts) + i, "Fitting the scenarios")
                )
            values = fits.best.point[model.LINF] * (
                1 + PROFILE_REACH * np.linspace(-1, 1, PROFILE_POINTS)
            )
            profile = fitting.growth_profile(data.fishery, fits.best, values)
            fits.profile.extend(
                (yield from relayed(profile, snapshots(tasks - 3, "Profiling F against L∞")))
            )
        return finished_result(inputs, fits, clock)
