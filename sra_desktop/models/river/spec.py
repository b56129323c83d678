"""The river-flow model in the window: its tables, the pictures in its form, and its spec."""

import functools

import numpy as np

from sra_desktop.assessment import pages as shared
from sra_desktop.assessment.pages import time_figure, xy_figure
from sra_desktop.core.inputs import DATAFILE, Draft, Sheet, Used, Values
from sra_desktop.core.spec import Drawing, Method, ModelSpec, Page, Preview, TableSpec
from sra_desktop.datafile import dated
from sra_desktop.datafile.dated import discharge_in_use, flow_columns, read_discharge
from sra_desktop.datafile.sample_columns import read_dated_counts
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.river.history import share_within
from sra_desktop.models.river import pages, settings
from sra_desktop.models.river import records as river_records
from sra_desktop.models.river.advice import ADVICE
from sra_desktop.models.river.inputs import prepare
from sra_desktop.models.river.outputs import LABELS, SCENARIO_COLOURS, caveat, status_line
from sra_desktop.models.river.records import MEASURES, Records, monthly_rows, read_records
from sra_desktop.models.river.run import load_kernels, run
from sra_desktop.models.river.settings import DISCHARGE, SCENARIOS, Growth, growth_of, nets, ogive
from sra_desktop.models.tables import reading_of, samples_page
from sra_desktop.parfile.validation import section_of
from sra_desktop.plots.figure import Axis, Bars, Figure, Layer, Line, Points, guide
from sra_desktop.plots.layout import column


def _records(draft: Draft) -> Records:
    return read_records(monthly_rows(draft.tables[DATAFILE], reading_of(draft)))


def _used_of_records(draft: Draft) -> Used:
    part = monthly_rows(draft.tables[DATAFILE], reading_of(draft))
    flows = [] if draft.get(DISCHARGE) or not flow_columns(part) else discharge_in_use(part)[1]
    return draft.tables[DATAFILE].origin(part, [*read_records(part).columns, *flows])


def draw_records(draft: Draft) -> Drawing:
    records = _records(draft)
    time = records.step / 12
    catch = Line(time, records.catch_t, "catch", "Catch", width=1)
    rates = Points(time, records.cpue, "data", "Catch rate", size=3.5)
    catches = time_figure("Catch", "Tonnes a month", [catch])
    return column(catches, time_figure("Catch rate", "CPUE", [rates]))


def _flow_figures(records: dict[str, dated.Discharge], colours: tuple[str, ...]) -> Drawing:
    monthly, yearly = list[Layer](), list[Layer]()
    for (name, record), colour in zip(records.items(), colours, strict=False):
        time, gl = np.arange(record.first, record.end) / 12, record.ml / 1000
        monthly.append(Line(time, gl, colour, name, width=1))
        summed = np.append([np.nan] * 11, np.convolve(gl, np.ones(12))[11:])[: len(gl)]
        yearly.append(Line(time, summed, colour, name, width=1.3))
    return column(time_figure("By month", "GL", monthly), time_figure("12-month sum", "GL", yearly))


def draw_discharge(draft: Draft) -> Drawing:
    return _flow_figures({"Discharge": read_discharge(draft.tables[DISCHARGE])[0]}, ("living",))


def draw_scenarios(draft: Draft) -> Drawing:
    colours = (*SCENARIO_COLOURS[1:], SCENARIO_COLOURS[0])
    return _flow_figures(dated.read_scenarios(draft.tables[SCENARIOS])[0], colours)


def draw_samples(kind: str, sheet: Sheet) -> Drawing:
    counts, monthly = read_dated_counts(sheet, MEASURES[kind])
    time, fish = counts.year / (12 if monthly else 1), counts.count.sum(axis=1)
    mean = counts.count @ counts.bin / np.where(fish > 0, fish, np.nan)
    unit, width = "Years" if kind == "age" else "cm", float(np.diff(counts.bin).min(initial=5))
    total = Bars(counts.bin, counts.count.sum(axis=0), "catch", "Fish", width=0.85 * width)
    label = f"{kind.title()} ({unit.lower()})"
    x = Axis(label, counts.bin[0] - width, counts.bin[-1] + width, whole=True)
    means = [Points(time, mean, "data", "Mean")]
    by_time = time_figure(f"Each sample's mean {kind}", unit, means, from_zero=False, link="")
    return column(xy_figure("All samples", x, "Fish", [total]), by_time)


def _samples(kind: str) -> TableSpec:
    header, draw = ("year", "month", MEASURES[kind], "count"), functools.partial(draw_samples, kind)
    return samples_page(river_records.SAMPLE_TABLES[kind], f"{kind.title()} samples", header, draw)


TABLES = (
    TableSpec(
        DATAFILE,
        "Monthly catches",
        ("year", "month", "catch_t", "cpue"),
        draw_records,
        notices=lambda draft: _records(draft).notices,
        used=_used_of_records,
    ),
    TableSpec(
        DISCHARGE,
        "Discharge",
        ("year", "month", "discharge_ml"),
        draw_discharge,
        notices=lambda draft: tuple(read_discharge(draft.tables[DISCHARGE])[1]),
        used=lambda draft: discharge_in_use(draft.tables[DISCHARGE]),
    ),
    TableSpec(
        SCENARIOS,
        "Discharge scenarios",
        ("year", "month", "wet_ml", "dry_ml"),
        draw_scenarios,
        notices=lambda draft: tuple(dated.read_scenarios(draft.tables[SCENARIOS])[1]),
        used=lambda draft: discharge_in_use(draft.tables[SCENARIOS], of_scenarios=True),
    ),
    *map(_samples, MEASURES),
)


def _by_length(edges: Floats, *layers: Layer) -> Figure:
    x = Axis("Length (cm)", float(edges[0]), float(edges[-1]))
    return Figure("", x, Axis("Share", 0, 1.05), layers, legend=True)


def growth_preview(values: Values) -> Figure:
    growth, log_flow = growth_of(section_of(Growth, values, "growth")), np.linspace(0, 17, 171)
    line = Line(log_flow, growth.rate(np.exp(log_flow)), name="K")
    return xy_figure("", Axis("ln(ML a month)", 0, 17), "K", [line])


def fishery_preview(values: Values) -> Figure:
    fishery = section_of(settings.Fishery, values, "fishery")
    edges = settings.class_edges(section_of(Growth, values, "growth"))
    length, legal = edges[:-1], share_within(edges, fishery.legal_min_cm, fishery.legal_max_cm)
    one, both = nets(fishery, length)
    layers = guide(length, legal, "rule", "Legal"), Line(length, both, "future", "Both")
    return _by_length(edges, *layers, Line(length, one, name="Mesh"))


def biology_preview(values: Values) -> Figure:
    biology = section_of(settings.Biology, values, "biology")
    edges = settings.class_edges(section_of(Growth, values, "growth"))
    mature = Line(edges, ogive(biology, "maturity", edges), name="Mature")
    female = Line(edges, ogive(biology, "female", edges), "female", "Female")
    return _by_length(edges, mature, female)


PREVIEWS = {"growth": growth_preview, "fishery": fishery_preview, "biology": biology_preview}
SPEC = ModelSpec(
    name="river-flow",
    settings=settings.RiverSettings,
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
        shared.result_page("Status", pages.past_page, live=True),
        Page("Futures", pages.paths_page, live=True, advises=True),
        Page("Against baseline", pages.comparison_page),
        Page("River", pages.river_page),
        shared.samples_page(pages.composition_fits),
        shared.result_page("Estimates", pages.estimates_page),
    ),
    kernel_loaders=(load_kernels,),
    caveat=caveat,
    previews=tuple(Preview(section, draw) for section, draw in PREVIEWS.items()),
    advice=ADVICE,
    writeup=pages.writeup,
    assumptions=(
        "The stock was unfished before the first catch, and the catches are known exactly.",
        "Flow acts on growth in the same month, and on recruitment a year later. It changes "
        "neither natural mortality nor catchability.",
        "The link between flow and recruitment that past years show also holds under a changed "
        "river or climate.",
        "Steepness, natural mortality, growth, the nets and the legal lengths are known, and do "
        "not change.",
        "The futures go on at each month's recent harvest rate, whatever the state of the stock.",
    ),
)
