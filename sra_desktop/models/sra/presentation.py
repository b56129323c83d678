"""Presentation mode: the egg and the biomass, and single trials in slow motion."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from sra_desktop.assessment.status_panels import status_figure
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Drawing, Presentation, Slider
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.sra.kernel import is_possible
from sra_desktop.engine.sra.outcomes import Outcomes
from sra_desktop.models.sra.inputs import SraInputs
from sra_desktop.models.sra.status_plot import egg_figure, headline
from sra_desktop.models.sra.summary import reference_points
from sra_desktop.models.sra.trajectories import biomass_figure
from sra_desktop.plots.figure import (
    Axis,
    Figure,
    Line,
    Points,
    axis_from_zero,
    cloud,
    floats,
    year_axis,
)
from sra_desktop.plots.layout import Headline, Message, Reading, column, row
from sra_desktop.util.formatting import rounded

FRAMES_TO_DRAW, FRAMES_TO_HOLD = 24, 10  # for each trial
BATCH, MAX_LINES = 512, 60


def _stage(biomass: Drawing, numbers: Drawing, status: Drawing) -> Drawing:
    return row(biomass, column(numbers, status, weights=(0, 1)))


def draw(inputs: SraInputs, result: Result | None) -> Drawing:
    figures = (biomass_figure, headline, egg_figure)
    return _stage(*(figure(inputs, result) for figure in figures))


def sliders(inputs: SraInputs) -> tuple[Slider, ...]:
    creep, sd = inputs.settings.fit.catchability_increase, inputs.settings.recruitment.sd
    return (
        Slider(
            "fit.catchability_increase",
            "Catchability increase",
            min(creep.low, 0),
            max(creep.high, 0.05),
            creep.median,
            off=not creep.fixed,
        ),
        Slider("recruitment.sd", "Recruitment SD", 0, max(sd, 1), sd),
    )


@dataclass
class _Tally:
    """The trials that have been shown so far."""

    lived: list[Floats] = field(default_factory=list)
    crashed: list[Floats] = field(default_factory=list)
    endings: list[tuple[float, float]] = field(default_factory=list)


def _frame(inputs: SraInputs, y: Axis, tally: _Tally, now: Line, verdict: str) -> Drawing:
    year = floats(inputs.data.history.year)
    clouds = [
        cloud(year, np.reshape(lines[-MAX_LINES:], (-1, len(year))).T, colour, name, 0.5)
        for lines, colour, name in (
            (tally.crashed, "crashed", "Crashed"),
            (tally.lived, "living", "Lived"),
        )
    ]
    head = Points(now.x[-1:], now.y[-1:], now.colour, size=13)
    readings = (
        Reading("Lived", str(len(tally.lived)), "gave every catch"),
        Reading(
            "Crashed", str(len(tally.crashed)), "ran out of fish", alarming=bool(tally.crashed)
        ),
    )
    stock_ratio, harvest_ratio = np.reshape(tally.endings, (-1, 2)).T
    dots = [
        Points(stock_ratio, harvest_ratio, "living", "Lived", 0.8, 9),
        Points(stock_ratio[-1:], harvest_ratio[-1:], "yolk", size=14),
    ]
    status = status_figure(reference_points(inputs), [*dots], 1.4, 2.4)
    return _stage(
        Figure(
            "Vulnerable biomass", year_axis(year), y, (*clouds, now, head), True, "year", verdict
        ),
        Headline(readings),
        replace(status, caveat="Single trials, before any data are fitted"),
    )


def _possible_trials(inputs: SraInputs) -> Iterator[Outcomes]:
    trials = inputs.data.trials.from_prior
    for first in itertools.count(0, BATCH):
        draws = trials.draws(np.arange(first, first + BATCH))
        possible = is_possible(trials.stock, trials.natural_parameters(draws.leading))
        if not possible.any():
            return
        yield trials.outcomes(draws.take(np.flatnonzero(possible)))


def slow_motion(inputs: SraInputs) -> Iterator[Drawing]:
    """The run's own trials, in order, each drawn a few years at a time."""
    year, tally, y = floats(inputs.data.history.year), _Tally(), None
    for batch in _possible_trials(inputs):
        biomass = batch.runs.work.biomass_t
        y = y or axis_from_zero("Tonnes", [np.quantile(biomass.max(axis=0), 0.85)])
        for i, crash in enumerate(batch.runs.crash_year):
            path = np.where(np.arange(len(year)) > crash, np.nan, biomass[:, i])
            end, caption = (
                min(crash + 1, len(year)),
                f"MSY {rounded(batch.msy_t[i])} t, Umsy {batch.umsy[i]:.2f}",
            )
            for shown in np.linspace(1, len(year), FRAMES_TO_DRAW).astype(int):
                if shown < end:
                    yield _frame(
                        inputs, y, tally, Line(year[:shown], path[:shown], width=3.5), caption
                    )
            lived = crash == len(year)
            (tally.lived if lived else tally.crashed).append(path)
            if lived:
                tally.endings.append((batch.stock_ratio[i], batch.harvest_ratio[i]))
            whole = Line(year[:end], path[:end], "estimate" if lived else "rule", width=3.5)
            verdict = (
                f"{caption}: it lives" if lived else f"{caption}: it crashes in {year[crash]:.0f}"
            )
            yield from itertools.repeat(_frame(inputs, y, tally, whole, verdict), FRAMES_TO_HOLD)
    yield Message("Almost no trial is possible with these priors.")


PRESENTATION = Presentation(draw, sliders, slow_motion)
