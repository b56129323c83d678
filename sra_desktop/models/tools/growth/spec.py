"""The growth tool as the window sees it: its figures, its pages and what it sends on."""

import math
from dataclasses import replace
from functools import partial
from pathlib import PureWindowsPath
from typing import Any, get_type_hints

import numpy as np

from sra_desktop.assessment.pages import AGE_LABEL, xy_figure
from sra_desktop.core.inputs import DATAFILE, Draft
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Drawing, Handoff, Method, ModelSpec, Page, TableSpec
from sra_desktop.datafile import samples, standing, writer
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.biology import length_at_age, logistic
from sra_desktop.models import one_step, save, species
from sra_desktop.models.dispatch import changed
from sra_desktop.models.tables import reading_of
from sra_desktop.models.tools.growth.fish import Fish, GrowthSettings, prepare, read_fish
from sra_desktop.models.tools.growth.fits import LABELS, analyse, caveat, fits_marked
from sra_desktop.models.tools.handoff import marked, send_button
from sra_desktop.parfile.validation import section_of
from sra_desktop.plots.figure import Axis, Figure, Layer, Line, Points, axis_around, floats
from sra_desktop.plots.layout import Message, Table, column, listing, quantity_table, rows_of
from sra_desktop.util.errors import InputError

MAX_POINTS = 3000
MATURITY_BINS = 20
AGES_ACROSS = 6  # in one printed part of the key
MAX_AGES = 150
_SHARED = {  # by fit: settings under [biology], and the quantities that give them
    "growth": {name: name for name in ("growth_linf_cm", "growth_k", "growth_t0")},
    "length_weight": {name: name for name in ("weight_kg_at_100cm", "weight_exponent")},
    "conversion": {
        "total_length_slope": "total_from_fork_slope",
        "total_length_intercept_cm": "total_from_fork_intercept_cm",
    },
}
_MATURITY = ("maturity_length50_cm", "maturity_length95_cm")
_BY_AGE = ("biology.maturity_age50", "biology.maturity_age95")
# Another way of giving what is sent would clash with it.
_DISPLACED = {
    "priors.survival": ("biology.natural_mortality", "biology.oldest_age_seen"),
    "biology.growth_t0": ("biology.young_length_cm", "biology.young_age", "biology.old_age"),
    "biology.length_cv": ("biology.length_sd_young_cm", "biology.length_sd_old_cm"),
    "biology.weight_kg_at_100cm": ("biology.weight_a", "biology.weight_units"),
    "biology.maturity_length50_cm": ("biology.maturity_by_age", *_BY_AGE),
    "biology.maturity_length_cm": (*(f"biology.{name}" for name in _MATURITY), *_BY_AGE),
}

HEADER = ("age", "length_cm", "weight_kg", "mature")
PROMPT = "Press Run to fit the curves."


def _best(result: Result | None, *names: str) -> list[float]:
    """The estimates of these quantities; empty if they were not fitted."""
    if result is None or names[0] not in result.quantities:
        return []
    return [result.quantities[name].estimate for name in names]


def _caveat(result: Result | None, fit: str) -> str:
    marks = result.diagnostics if result else {}
    if f"{fit}_failed" in marks:
        return "The fit failed"
    return "Poorly determined" if f"{fit}_doubtful" in marks else ""


def _length_label(measure: str) -> str:
    return "Length (cm)" if measure == "length" else f"{measure.title()} length (cm)"


def _scatter(x: Floats, y: Floats) -> Points | None:
    """The fish as points, thinned evenly if there are many. None if there are none."""
    rows = np.flatnonzero(np.isfinite(x + y))
    rows = rows[:: len(rows) // MAX_POINTS + 1]
    opacity = 0.9 if len(rows) < 100 else 0.35
    return Points(x[rows], y[rows], "living", "Fish", opacity, size=5) if len(rows) else None


def growth_figure(fish: Fish, result: Result | None) -> Figure | None:
    if not (points := _scatter(fish.age, fish.length_cm)):
        return None
    layers: list[Layer] = [points]
    if best := _best(result, "growth_linf_cm", "growth_k", "growth_t0"):
        age = np.linspace(max(best[2], 0), np.nanmax(fish.age), 100)
        layers.append(Line(age, length_at_age(age, best[0], best[1], best[2]), name="Fitted"))
    label, caveat = _length_label(fish.measure), _caveat(result, "growth")
    return xy_figure("Growth", AGE_LABEL, label, layers, legend=False, caveat=caveat)


def weight_figure(fish: Fish, result: Result | None) -> Figure | None:
    if not (points := _scatter(fish.length_cm, fish.weight_kg)):
        return None
    layers: list[Layer] = [points]
    if best := _best(result, "weight_kg_at_100cm", "weight_exponent"):
        length = np.linspace(points.x.min(), points.x.max(), 100)
        layers.append(Line(length, best[0] * (length / 100) ** best[1], name="Fitted"))
    label, caveat = _length_label(fish.measure), _caveat(result, "length_weight")
    return xy_figure("Weight", label, "Weight (kg)", layers, legend=False, caveat=caveat)


def maturity_figure(fish: Fish, result: Result | None, by: str) -> Figure | None:
    x, suffix = (fish.length_cm, "_cm") if by == "length" else (fish.age, "")
    if not (rows := fish.having(x, fish.mature)).any():
        return None
    x, count = x[rows], fish.count[rows]
    bins = MATURITY_BINS if by == "length" else int(np.ptp(x)) + 1
    weights = count, count * fish.mature[rows], count * x
    total, mature, x_sum = (np.histogram(x, bins, weights=each)[0] for each in weights)
    occupied = total > 0
    mean, observed = np.array([x_sum, mature])[:, occupied] / total[occupied]
    layers: list[Layer] = [Points(mean, observed, "living", "Observed")]
    if best := _best(result, f"maturity_{by}50{suffix}", f"maturity_{by}95{suffix}"):
        grid = np.linspace(x.min(), x.max(), 200)
        layers.append(Line(grid, logistic(grid, best[0], best[1]), name="Fitted"))
    label = _length_label(fish.measure) if by == "length" else AGE_LABEL
    share, caveat = Axis("Share mature", -0.03, 1.03), _caveat(result, f"maturity_{by}")
    return xy_figure(f"Maturity by {by}", label, share, layers, legend=False, caveat=caveat)


def conversion_figure(fish: Fish, result: Result | None, to: str) -> Figure | None:
    if to == fish.measure or not (points := _scatter(fish.length_cm, fish.measured_cm[to])):
        return None
    layers: list[Layer] = [points]
    name = f"{to}_from_{fish.measure}"
    if best := _best(result, f"{name}_intercept_cm", f"{name}_slope"):
        ends = floats([points.x.min(), points.x.max()])
        layers.append(Line(ends, best[0] + best[1] * ends, name="Fitted"))
    labels = _length_label(fish.measure), _length_label(to)
    caveat = _caveat(result, "conversion")
    return xy_figure("Conversion", *labels, layers, legend=False, caveat=caveat)


def _catch_lines(result: Result, age: Floats, fish: float) -> list[Layer]:
    years_on, lines = age - age[0], list[Layer]()
    styles = {"regression": ("Plain", "crashed"), "weighted_regression": ("Weighted", "future")}
    for name, (label, colour) in styles.items():
        if z := _best(result, f"z_{name}"):
            logs = result.diagnostics[f"{name}_intercept"] - z[0] * years_on
            lines.append(Line(age, logs, colour, label, dashed=True))
    (s,) = _best(result, "survival_chapman_robson")
    return [*lines, Line(age, np.log(fish * (1 - s)) + np.log(s) * years_on, name="Chapman-Robson")]


def catch_curve_figure(fish: Fish, result: Result | None) -> Figure | None:
    if not (rows := fish.having(fish.age)).any():
        return None
    aged = np.bincount(fish.age[rows].astype(int), fish.count[rows])
    count = result.arrays.get("count_at_age", aged) if result else aged
    age = floats(np.flatnonzero(count))
    logs, lines, used = np.log(count[count > 0]), list[Layer](), age >= 0
    if result and "first_age" in result.diagnostics:
        used = (age >= result.diagnostics["first_age"]) & (age <= result.diagnostics["last_age"])
        ends = floats([result.diagnostics["first_age"], result.diagnostics["last_age"]])
        lines = _catch_lines(result, ends, float(count[count > 0][used].sum()))
    layers = (
        Points(age[~used], logs[~used], "living", "Not fitted", hollow=True),
        Points(age[used], logs[used], "living", "Fish"),
        *lines,
    )
    x = Axis(AGE_LABEL, age[0] - 0.7, age[-1] + 0.7, whole=True)
    y = axis_around("ln(number of fish)", [layer.y for layer in layers])
    legend = ("Not fitted", *(line.name for line in lines))
    return Figure("Catch curve", x, y, layers, legend, caveat=_caveat(result, "catch_curve"))


def fits_page(fish: Fish, result: Result | None) -> Drawing:
    fish = result.inputs.data if result else fish
    drawn = (
        growth_figure(fish, result),
        catch_curve_figure(fish, result),
        weight_figure(fish, result),
        *(conversion_figure(fish, result, measure) for measure in fish.measured_cm),
        *(maturity_figure(fish, result, by) for by in ("length", "age")),
    )
    if not (shown := [figure for figure in drawn if figure]):
        return Message("Add ages, weights, maturity or a second length beside the lengths.")
    return column(*rows_of(shown, 1 if len(shown) < 3 else 2))


def fish_of(draft: Draft) -> Fish:
    """A draft's fish. Only the sections that say how to read them need be right."""
    kinds = get_type_hints(GrowthSettings)
    names = ("headings", "rows", "maturity", "length_weight")
    sections = {name: section_of(kinds[name], draft.values, name) for name in names}
    settings = GrowthSettings.model_construct(reading=reading_of(draft), **sections)
    return read_fish(draft.tables[DATAFILE], settings)[0]


def draw_fish(draft: Draft) -> Drawing:
    return fits_page(fish_of(draft), None)


def estimates_page(result: Result) -> Drawing:
    doubtful = fits_marked(result, "doubtful")
    note = caveat(result) or (doubtful and f"Poorly determined: {doubtful}")
    tables = [quantity_table(result, LABELS, note)]
    if sheet := result.tables.get("length_conversions"):
        tables.append(Table("Length conversions", sheet.header, sheet.rows))
    return listing(tables)


def _brief(cell: str) -> str:
    return f"{float(cell):.2f}".removesuffix(".00") if cell else ""


def key_page(result: Result) -> Drawing:
    if not (key := result.tables.get("age_length_key")):
        return Message("An age-length key needs fish with both an age and a length.")
    header = ("From (cm)", "Aged", "Unaged", *(h.removeprefix("age_") for h in key.header[3:]))
    shares = tuple(
        (*row[:3], *(_brief(cell) if cell and float(cell) else "" for cell in row[3:]))
        for row in key.rows
    )
    by_length = Table("Age-length key, shares by age", header, shares, on_paper=(3, AGES_ACROSS))
    counts = tuple(tuple(map(_brief, row)) for row in result.tables["age_composition"].rows)
    by_age = Table("Fish by age", ("Age", "Aged", "With those placed by the key"), counts)
    return listing([by_length, by_age])


def _biology(result: Result, maturity: dict[str, str], least_cv: float) -> dict[str, Any]:
    """The estimates that are well determined, to five figures."""
    quantities, diagnostics, values = result.quantities, result.diagnostics, dict[str, float]()
    for fit, names in (_SHARED | {"maturity_length": maturity}).items():
        if f"{fit}_doubtful" not in diagnostics:
            values |= {key: quantities[q].estimate for key, q in names.items() if q in quantities}
    if "growth_k" in values and diagnostics.get("length_cv", 0) >= least_cv:
        values["length_cv"] = diagnostics["length_cv"]
    sent: dict[str, Any] = {f"biology.{key}": float(f"{v:.5g}") for key, v in values.items()}
    if result.inputs.data.measure in ("fork", "total"):
        sent["biology.length_type"] = result.inputs.data.measure
    return sent


def _survival(result: Result) -> list[float]:
    """The suggested range of survival; empty if it is not well determined."""
    prior = result.quantities.get("survival_prior")
    if prior is None or "natural_mortality_doubtful" in result.diagnostics:
        return []
    return [round(min(max(s, 0.01), 0.995), 3) for s in (prior.low, prior.high)]


def sra_settings(result: Result) -> dict[str, Any]:
    sent = _biology(result, {"maturity_length_cm": _MATURITY[0]}, 0.001)
    return sent | ({"priors.survival": survival} if (survival := _survival(result)) else {})


def integrated_settings(result: Result, current: Draft) -> dict[str, Any]:
    sent, age = _biology(result, {name: name for name in _MATURITY}, 0.01), result.inputs.data.age
    if survival := _survival(result):
        sent["biology.natural_mortality"] = [round(-math.log(s), 3) for s in survival[::-1]]
    if current.get(("biology", "max_age")) is None and np.isfinite(age).any():
        sent["biology.max_age"] = int(np.clip(np.nanmax(age), 3, MAX_AGES))
    return sent


def _with_samples(draft: Draft, file: str, fish: Fish, **measures: Floats) -> Draft:
    """The draft with a sample file of the fish that have these measures, by year and bin."""
    import pandas as pd

    table = pd.DataFrame({"year": fish.year, **measures, "count": fish.count})
    counts = table.groupby(["year", *measures], as_index=False).sum()  # drops the unmeasured
    if counts.empty:
        return draft
    sheet = writer.sheet_of_columns(f"sampled_{file.removesuffix('_file')}.csv", dict(counts))
    draft = draft.with_value((*standing.TABLES, file), None)  # any answers were about another table
    return draft.with_value(("samples", file), sheet.name).with_table(("samples", file), sheet)


def _sent(result: Result, current: Draft, at_length: bool) -> Draft:
    """The draft with the biology, and with the fish as samples if they are from the catch."""
    settings = integrated_settings(result, current) if at_length else sra_settings(result)
    displaced = {other: None for name in settings for other in _DISPLACED.get(name, ())}
    draft, fish = marked(result, changed(current, displaced | settings)), result.inputs.data
    if not result.inputs.settings.rows.from_catch:
        return draft
    age, measured = np.floor(fish.age), np.isfinite(fish.length_cm)
    # Each fish counts once. If only some were aged, they may have been picked for their length.
    if not measured.any() or (not at_length and np.isfinite(age[measured]).all()):
        return _with_samples(draft, "age_file", fish, age=age)
    length = samples.binned_lengths(fish.length_cm)[0]
    draft = _with_samples(draft, "length_file", fish, length_cm=length)
    if at_length:
        draft = _with_samples(draft, "age_at_length_file", fish, length_cm=length, age=age)
    return draft


def to_library(result: Result, _current: Draft) -> Draft:
    """Save the biology in the agency's species table. Returns a new SRA of that species."""
    name, fish = result.inputs.settings.name, result.inputs.data
    sent = _biology(result, {name: name for name in _MATURITY}, math.inf)
    values = {key.removeprefix("biology."): value for key, value in sent.items()}
    if result.practice_data or not values.keys() - {"length_type"}:
        problem = "only well-determined estimates from real fish go in the library"
        raise InputError(problem, "See the Estimates page, and whether these are practice data.")
    if name.strip() in ("", save.new_draft("sra").get(("name",))):
        raise InputError("it is missing", "Give the species' name, and run again.", key=("name",))
    oldest = float(np.nanmax(np.append(fish.age, 0)))
    if oldest > max([3, *(float(row.get("oldest_age_seen", 0)) for row in species.rows_of(name))]):
        values["oldest_age_seen"] = oldest
    file = PureWindowsPath(result.inputs.settings.datafile).name
    path = species.save(name, values, f"Fitted to {fish.count.sum():,.0f} fish in {file}")
    draft = save.new_draft("sra").with_value(("name",), name).with_value(species.SPECIES, name)
    return replace(draft, text=f"# {name} is saved in {path}. This new assessment uses it.\n")


def status_line(result: Result) -> str:
    parts = ["Fitted" if result.converged else "NOT CONVERGED"]
    parts.append(f"{result.inputs.data.count.sum():,.0f} fish")
    if doubtful := fits_marked(result, "doubtful"):
        parts.append(f"poorly determined: {doubtful}")
    return "  |  ".join(parts)


SPEC = ModelSpec(
    name="growth-mortality",
    settings=GrowthSettings,
    methods=(Method("auto", "Fit", "Fit every curve that the table has the columns for."),),
    tables=(TableSpec(DATAFILE, "Fish", HEADER, draw_fish, used=lambda d: fish_of(d).used),),
    prepare=prepare,
    run=one_step.in_one_step(analyse),
    labels=LABELS,
    status_line=status_line,
    caveat=caveat,
    pages=(
        Page("Fits", lambda inputs, result: fits_page(inputs.data, result)),
        *one_step.result_pages(PROMPT, {"Estimates": estimates_page, "Age-length key": key_page}),
    ),
    handoffs=(
        send_button(partial(_sent, at_length=False)),
        Handoff("Send to the integrated model", "integrated", partial(_sent, at_length=True), True),
        Handoff("Save to the library", "sra", to_library),
    ),
    assumptions=(
        "The fish are a fair sample of each age, and were aged and measured without bias.",
        "A catch curve takes recruitment and mortality as steady, and vulnerability as level.",
    ),
)
