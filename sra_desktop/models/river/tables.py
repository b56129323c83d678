"""The river-flow model's tables on the Data page, and the small pictures in its form."""

import functools

import numpy as np

from sra_desktop.assessment.figures import time_figure
from sra_desktop.core.inputs import DATAFILE, Draft, Values
from sra_desktop.core.spec import Drawing, Preview, TableSpec
from sra_desktop.datafile.dated_samples import read_dated_counts
from sra_desktop.datafile.discharge import Discharge, read_discharge, read_scenarios
from sra_desktop.datafile.stock_rows import one_series
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.river.stock import share_within
from sra_desktop.models.river.labels import SCENARIO_COLOURS
from sra_desktop.models.river.records import Records, read_records
from sra_desktop.models.river.samples import MEASURES
from sra_desktop.models.river.schedules import class_edges, growth_of, nets, ogive
from sra_desktop.models.river.settings import (
    DISCHARGE,
    SCENARIOS,
    Biology,
    Fishery,
    Growth,
)
from sra_desktop.models.yearly_tables import reading_of
from sra_desktop.parfile.validation import section_of
from sra_desktop.plots.figure import Axis, Bars, Figure, Layer, Line, Points, axis_from_zero, guide
from sra_desktop.plots.layout import column
from sra_desktop.util.errors import Key


def _records(draft: Draft) -> Records:
    return read_records(one_series(draft.tables[DATAFILE], reading_of(draft)))


def draw_records(draft: Draft) -> Drawing:
    records = _records(draft)
    time = records.step / 12
    catch = Line(time, records.catch_t, "catch", "Catch", width=1)
    rates = Points(time, records.cpue, "data", "Catch rate", size=3.5)
    return column(
        time_figure("Catch", "Tonnes a month", [catch]),
        time_figure("Catch rate", "CPUE", [rates]),
    )


def _flow_figures(records: dict[str, Discharge], colours: tuple[str, ...]) -> Drawing:
    monthly, yearly = list[Layer](), list[Layer]()
    for (name, record), colour in zip(records.items(), colours, strict=False):
        time, gl = np.arange(record.first, record.end) / 12, record.ml / 1000
        monthly.append(Line(time, gl, colour, name, width=1))
        yearly.append(
            Line(
                time,
                np.append([np.nan] * 11, np.convolve(gl, np.ones(12))[11:])[: len(gl)],
                colour,
                name,
                width=1.3,
            )
        )
    return column(
        time_figure("By month", "GL", monthly),
        time_figure("12-month sum", "GL", yearly),
    )


def draw_discharge(draft: Draft) -> Drawing:
    return _flow_figures({"Discharge": read_discharge(draft.tables[DISCHARGE])[0]}, ("living",))


def draw_scenarios(draft: Draft) -> Drawing:
    colours = (*SCENARIO_COLOURS[1:], SCENARIO_COLOURS[0])
    return _flow_figures(read_scenarios(draft.tables[SCENARIOS])[0], colours)


def draw_samples(kind: str, key: Key, draft: Draft) -> Drawing:
    counts, monthly = read_dated_counts(draft.tables[key], MEASURES[kind])
    time, fish = counts.year / (12 if monthly else 1), counts.count.sum(axis=1)
    mean = counts.count @ counts.bin / np.where(fish > 0, fish, np.nan)
    unit, width = "Years" if kind == "age" else "cm", float(np.diff(counts.bin).min(initial=5))
    total = Bars(counts.bin, counts.count.sum(axis=0), "catch", "Fish", width=0.85 * width)
    x = Axis(
        f"{kind.title()} ({unit.lower()})", counts.bin[0] - width, counts.bin[-1] + width, True
    )
    return column(
        Figure("All samples", x, axis_from_zero("Fish", [total.y]), (total,)),
        time_figure(
            f"Each sample's mean {kind}",
            unit,
            [Points(time, mean, "data", "Mean")],
            from_zero=False,
            link="",
        ),
    )


def _samples(kind: str) -> TableSpec:
    key, header = ("samples", f"{kind}_file"), ("year", "month", MEASURES[kind], "count")
    return TableSpec(
        key,
        f"{kind.title()} samples",
        header,
        functools.partial(draw_samples, kind, key),
        notices=lambda draft: read_dated_counts(draft.tables[key], MEASURES[kind])[0].notices,
    )


TABLES = (
    TableSpec(
        DATAFILE,
        "Monthly catches",
        ("year", "month", "catch_t", "cpue"),
        draw_records,
        notices=lambda draft: _records(draft).notices,
    ),
    TableSpec(
        DISCHARGE,
        "Discharge",
        ("year", "month", "discharge_ml"),
        draw_discharge,
        notices=lambda draft: tuple(read_discharge(draft.tables[DISCHARGE])[1]),
    ),
    TableSpec(
        SCENARIOS,
        "Discharge scenarios",
        ("year", "month", "wet_ml", "dry_ml"),
        draw_scenarios,
        notices=lambda draft: tuple(read_scenarios(draft.tables[SCENARIOS])[1]),
    ),
    *map(_samples, MEASURES),
)


def _by_length(edges: Floats, *layers: Layer) -> Figure:
    x = Axis("Length (cm)", float(edges[0]), float(edges[-1]))
    return Figure("", x, Axis("Share", 0, 1.05), layers, legend=True)


def growth_preview(values: Values) -> Figure:
    growth, log_flow = growth_of(section_of(Growth, values, "growth")), np.linspace(0, 17, 171)
    line = Line(log_flow, growth.rate(np.exp(log_flow)), name="K")
    return Figure("", Axis("ln(ML a month)", 0, 17), axis_from_zero("K", [line.y]), (line,))


def fishery_preview(values: Values) -> Figure:
    fishery = section_of(Fishery, values, "fishery")
    edges = class_edges(section_of(Growth, values, "growth"))
    length, legal = edges[:-1], share_within(edges, fishery.legal_min_cm, fishery.legal_max_cm)
    one, both = nets(fishery, length)
    layers = guide(length, legal, "rule", "Legal"), Line(length, both, "future", "Both")
    return _by_length(edges, *layers, Line(length, one, name="Mesh"))


def biology_preview(values: Values) -> Figure:
    biology = section_of(Biology, values, "biology")
    edges = class_edges(section_of(Growth, values, "growth"))
    mature = Line(edges, ogive(biology, "maturity", edges), name="Mature")
    return _by_length(
        edges, mature, Line(edges, ogive(biology, "female", edges), "female", "Female")
    )


PREVIEWS = (
    Preview("growth", growth_preview),
    Preview("fishery", fishery_preview),
    Preview("biology", biology_preview),
)
