"""The pages of the futures: their paths, and each river against the baseline."""

from collections.abc import Iterator
from dataclasses import replace

from sra_desktop.assessment.figures import time_figure
from sra_desktop.core.result import Quantity, Result
from sra_desktop.core.spec import Drawing
from sra_desktop.engine.river.replicates import MEASURES
from sra_desktop.models.river.inputs import RiverInputs
from sra_desktop.models.river.labels import COMPARED, SCENARIO_COLOURS
from sra_desktop.models.river.scenarios import key_of
from sra_desktop.models.river.summary import briefly, compared_years, signed_percent
from sra_desktop.models.river.warnings import caveat
from sra_desktop.plots.figure import (
    Axis,
    Figure,
    Layer,
    Line,
    Points,
    axis_from_zero,
    band_and_line,
    floats,
    guide,
    round_up,
)
from sra_desktop.plots.layout import Message, Table, column, row
from sra_desktop.util.formatting import rounded

WAITING = Message("Choose Futures beside the Run button, and press Run.")
YEARS_BEFORE = 15
HALF_LEGEND = 58  # the letters, with five for each key, that fit above half a page
SHORT = {"exploitable_biomass_t": "Biomass", "egg_ratio": "Eggs", "mean_length_cm": "Length"}
UNITS = {"t": "Tonnes", "cm": "Mean landed, cm", "": "Share of unfished"}


def _scenarios(inputs: RiverInputs) -> Iterator[tuple[str, str, str]]:
    """Each scenario's name, key and colour."""
    for scenario, colour in zip(
        inputs.data.flow_scenarios.scenarios, SCENARIO_COLOURS, strict=False
    ):
        yield scenario.name, key_of(scenario.name), colour


def paths_page(inputs: RiverInputs, result: Result | None) -> Drawing:
    if result is None or "baseline_catch_t" not in result.series:
        return WAITING
    figures, names = [], tuple(name for name, *_ in _scenarios(inputs))
    for measure in MEASURES:
        past, (title, unit) = result.series[measure], COMPARED[measure]
        band, _ = band_and_line(result.series[f"baseline_{measure}"], "guide", "")
        before = Line(past.time[-YEARS_BEFORE:], past.estimate[-YEARS_BEFORE:], "guide", "Past")
        layers: list[Layer] = [replace(band, name="Baseline, 95%"), before]
        for name, key, colour in _scenarios(inputs):
            future = result.series[f"{key}_{measure}"]
            layers.append(
                Line(future.time, future.estimate, colour, name, dashed=key == "baseline")
            )
        figure = time_figure(SHORT.get(measure, title), UNITS[unit], layers, unit != "cm", "")
        x = replace(figure.x, label="Year (medians, with the baseline's 95% band)")
        figures.append(replace(figure, x=x, legend=names, caveat=caveat(result), verdict=True))
    if sum(len(name) + 5 for name in names) > HALF_LEGEND:
        return column(*figures, scrolls=True)
    return column(row(*figures[:2]), row(*figures[2:]))


def _cell(value: Quantity | None, change: bool) -> str:
    if value is None:
        return ""
    return briefly(value, signed_percent).replace("%", "") if change else briefly(value, rounded)


def _tables(inputs: RiverInputs, result: Result) -> list[Table]:
    tables, years = [], compared_years(result)
    for title, ending in (
        (f"Change from the baseline in {years}, %: median (95% interval)", "_change"),
        (f"Yearly means in {years}, and MSY in a steady, median year", ""),
    ):
        header = [
            SHORT.get(name, text) + ("" if ending else f" ({unit or 'share'})")
            for name, (text, unit) in COMPARED.items()
        ]
        rows = [
            (
                name,
                *(
                    _cell(result.quantities.get(f"{key}_{m}{ending}"), bool(ending))
                    for m in COMPARED
                ),
            )
            for name, key, _ in _scenarios(inputs)
        ][bool(ending) :]
        if rows:
            tables.append(Table(title, ("River", *header), tuple(rows), caveat(result)))
    return tables


def _yield_figure(inputs: RiverInputs, result: Result) -> Figure:
    lines, peaks = [], []
    for name, key, colour in _scenarios(inputs):
        fishing, median, *_ = result.arrays[f"{key}_yield_curve"]
        lines.append(Line(fishing, median, colour, name, dashed=key == "baseline"))
        peaks.append(Points(floats(fishing[median.argmax()]), floats(median.max()), colour))
    now = result.quantities["fishing_mortality_now"].estimate
    y = axis_from_zero("Tonnes", [line.y for line in lines])
    right = round_up(max(1.1 * now, *(2.2 * peak.x[0] for peak in peaks)))
    x = Axis("Fishing mortality F (per year)", 0, min(right, float(lines[0].x[-1])))
    layers = (guide(now, [0, y.high], "guide", "F now"), *lines, *peaks)
    return Figure("Equilibrium catch", x, y, layers, True, caveat=caveat(result), verdict=True)


def comparison_page(inputs: RiverInputs, result: Result | None) -> Drawing:
    if result is None or "baseline_msy_t" not in result.quantities:
        return WAITING
    first, *others = _tables(inputs, result)
    weights = (0, 1, *[0] * len(others))
    return column(first, _yield_figure(inputs, result), *others, weights=weights, scrolls=True)
