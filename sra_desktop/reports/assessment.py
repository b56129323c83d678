"""The chapters that set out the assessment: Summary, Data, Methods and Results."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sra_desktop.advice import bridge
from sra_desktop.advice.projections.page import recommended_reading
from sra_desktop.advice.scenarios import comparison
from sra_desktop.assessment import pages, status_panels
from sra_desktop.assessment.estimates import with_interval
from sra_desktop.assessment.status import call_sentences, track_record
from sra_desktop.assessment.studies import settling_sentences
from sra_desktop.core.advice import Yearly
from sra_desktop.core.reference_points import ReferencePoints
from sra_desktop.core.result import IndexFit
from sra_desktop.core.spec import Exhibit, Writeup
from sra_desktop.plots import figure as plot
from sra_desktop.plots.figure import Axis, Bars, Figure, Points, floats
from sra_desktop.plots.layout import Remark, Table, panels
from sra_desktop.reports.blocks import Block, Text, bullets, heading
from sra_desktop.reports.subject import Subject, figures_of, for_a_reader, meaning_of
from sra_desktop.util.formatting import chance, counted, figure_of, percent, rounded

MOSTLY_PRIOR = "Little more than its prior"
_TONNES = re.compile(r"\d+(,\d{3})+(?= t\b)")
LONG_PRELUDE = 20  # years with catches alone; so many get a table of their own
MOST_FITS = 3  # of indices, and of samples, before the appendix


def _status(subject: Subject, reference: ReferencePoints) -> str:
    result, rule = subject.result, reference.rule
    level = with_interval(result.quantities[reference.basis], percent, " of unfished")
    averaged = reference.stock_label.partition(", ")[2]  # as in "7-year mean"
    measure = f"{reference.measure} ({averaged})" if averaged else reference.measure
    text = f"At the start of {reference.year}, {measure} was {level}."
    if subject.is_mostly_prior(reference.basis):
        text += " That estimate is little more than its prior."
    if result.p_below_limit is None or result.p_below_target is None:
        levels = f"The limit is {percent(rule.limit)} and the target {percent(rule.target)}."
        return f"{text} {levels} This is a best fit, which gives no chances."
    return (
        f"{text} The chance that it was below the limit of {percent(rule.limit)} is "
        f"{chance(result.p_below_limit)}, and below the target of {percent(rule.target)}, "
        f"{chance(result.p_below_target)}."
    )


def summary(subject: Subject) -> Iterator[Block]:
    findings, result, reference = subject.findings, subject.result, subject.reference
    decisions, writeup = findings.decisions, subject.writeup
    if writeup and result.series:
        years = [year for catches in writeup.catches.values() for year in catches]
        span = f", from the catches of {min(years)} to {max(years)}" if years else ""
        yield f"The stock was assessed by {writeup.approach}{span}."
    readings = recommended_reading(decisions) if decisions else []
    if reference:
        headline = status_panels.headline(reference, result, "")
        readings[:0] = [each for each in headline.readings if each.value != "–"]
        call = reference.say(" ".join([*call_sentences(result)[:2], *settling_sentences(result)]))
        yield " ".join([_status(subject, reference), call, *subject.unstandardised])
    else:
        yield subject.summary
    if decisions and (status := decisions.projections.status):
        yield " ".join([*decisions.sentences, status.caution])
    elif decisions:
        yield " ".join([decisions.recommendation, *decisions.cannot_tell_sentences])
    if findings.packages:
        yield " ".join(findings.packages.sentences[: 1 + len(findings.packages.outcomes)])
    if reference:
        rows = tuple((each.label, each.value, each.detail) for each in readings)
        marked = frozenset((i, 1) for i, each in enumerate(readings) if each.alarming)
        header = ("Indicator", "Result", "Basis")
        table = Table("Key results", header, rows, subject.caveat, marked, wordy=True)
        yield Exhibit(f"Status in {reference.year} under the {reference.rule_name}", [table])
        yield Exhibit(
            f"{reference.measure.capitalize()} as a share of its unfished level, with its 95% "
            "interval, the limit and the target",
            [status_panels.history_figure(reference, result.series[reference.basis], "")],
        )
    elif writeup:
        yield writeup.results[0]
    doubts = [track_record(result), *map(for_a_reader, result.cautions[:2])]
    if result.cautions[2:]:
        doubts.append(f"Uncertainties has {counted(len(result.cautions) - 2, 'more caution')}.")
    if findings.cases[1:]:
        sentence = comparison.sentence(findings.cases, subject.assessor)
        doubts.append(f"{sentence} This page is of the base case.")
    if writeup:
        cautioned = (check for check in findings.checklist.made if check.verdict == "caution")
        meanings = filter(None, map(meaning_of, cautioned))
        doubts.append(" ".join([findings.checklist.sentence, *meanings]))
    yield from bullets("The main doubts", doubts)
    if findings.bridge:
        yield heading("Since the last assessment")
        yield bridge.sentence(findings.bridge, subject.assessor)


def _catch_figure(writeup: Writeup) -> Figure:
    years = sorted({year for catches in writeup.catches.values() for year in catches})
    totals = np.cumsum([[c.get(y, 0.0) for y in years] for c in writeup.catches.values()], axis=0)
    layers = [
        Bars(floats(years), totals[i], plot.series_colour(i) if totals[1:].size else "catch", name)
        for i, name in enumerate(writeup.catches)
    ]
    return pages.time_figure("Catch", f"Catch ({writeup.catch_unit})", layers[::-1])


def _coverage_figure(series: Yearly, writeup: Writeup) -> Figure:
    years = {name: floats(list(values)) for name, values in series.items()}
    years |= {fit.title: np.unique(fit.year) for fit in writeup.samples}
    layers = tuple(
        Points(x, 0 * x + i, plot.series_colour(i), name, size=5)
        for i, (name, x) in enumerate(reversed(years.items()))
    )
    names = tuple(layer.name[:32] for layer in layers)
    x = plot.year_axis(np.concatenate(list(years.values())))
    return Figure("Years with data", x, Axis("", -0.7, len(names) - 0.3, names=names), layers)


def data(subject: Subject) -> Iterator[Block]:
    result, writeup = subject.result, subject.writeup
    yield from (Text(words, verbatim=True) for words in result.inputs.draft.preface)
    account = " ".join(result.inputs.account)
    yield _TONNES.sub(lambda tonnes: rounded(float(tonnes[0].replace(",", ""))), account)
    if result.notes:
        yield " ".join(map(for_a_reader, result.notes))
    if not (writeup and result.series and any(writeup.catches.values())):
        return
    series = {f"{name} ({writeup.catch_unit})": c for name, c in writeup.catches.items()}
    series |= {name: values for name, values in writeup.other_data.items() if values}
    rows = tuple(
        (str(year), *(rounded(each[year]) if year in each else "" for each in series.values()))
        for year in sorted({year for values in series.values() for year in values})
    )
    caption = "The catch in each year, and the years that each source of data covers"
    yield Exhibit(caption, [_catch_figure(writeup), _coverage_figure(series, writeup)])
    note = " ".join(["Values are rounded to three figures.", *subject.unstandardised])
    header, catches = ("Year", *series), 1 + len(writeup.catches)
    early = next((i for i, row in enumerate(rows) if any(row[catches:])), 0)
    if early >= LONG_PRELUDE:
        table = Table("Early catches", header[:catches], tuple(r[:catches] for r in rows[:early]))
        yield Exhibit(f"The catches before {rows[early][0]}, when other yearly data begin", [table])
        rows = rows[early:]
    table = Table("Data", header, rows, note=note, on_paper=(1, 9))
    yield Exhibit("The catches and other yearly data of the assessment", [table])


def methods(subject: Subject) -> Iterator[Block]:
    if writeup := subject.writeup:
        yield from (heading(p[3:]) if p.startswith("## ") else p for p in writeup.methods)
        yield heading("Inputs")
        yield writeup.biology
    else:
        chosen = [m for m in subject.assessor.spec.methods if m.name == subject.result.method]
        yield from (f"The method was “{method.label}”. {method.help}" for method in chosen)
    rows = tuple(
        (*each[:3], each.reason if each.origin == "library" else for_a_reader(each.reason))
        for each in subject.inputs
        if each.is_main
    )
    width = 3 + any(row[3] for row in rows)
    header = ("Input", "Value", "From", "Source or reason")[:width]
    yield Exhibit(
        "The inputs, and where each came from: given by the author, from the species library, or "
        "the program's default. A range or a distribution is a prior",
        [Table("Inputs", header, tuple(row[:width] for row in rows), wordy=True)] * bool(rows),
    )


def _estimates(subject: Subject, writeup: Writeup) -> Exhibit:
    result, assessor, rows = subject.result, subject.assessor, []
    names = [*assessor.key_quantities(result), *writeup.estimates, *writeup.priors]
    for name in dict.fromkeys(names):
        if found := result.quantities.get(name):
            cells = [figure_of(name, value) for value in (found.estimate, found.low, found.high)]
            note = MOSTLY_PRIOR * subject.is_mostly_prior(name)
            if found.low == found.high:
                cells, note = [cells[0], "", ""], "Set by the inputs"
            rows.append((assessor.label(name), *cells, note))
    width = 4 + any(row[4] for row in rows)
    header = ("Quantity", "Estimate", "95% from", "to", "Note")[:width]
    when = f". The stock and its fishing are those of {r.year}" if (r := subject.reference) else ""
    table = Table("Main estimates", header, tuple(row[:width] for row in rows), subject.caveat)
    return Exhibit(f"The main estimates, with 95% intervals{when}", [table])


def _from_first_point(index: IndexFit) -> IndexFit:
    """The fit without the model's curve through the years before its points."""
    if not (curve := index.curve):
        return index
    shown = curve.time >= min([*index.time, *index.left_out[0]])
    parts = {name: values[shown] for name, values in vars(curve).items() if values is not None}
    return replace(index, curve=replace(curve, **parts))


def fits(subject: Subject, writeup: Writeup, which: slice) -> Iterator[Exhibit]:
    """Each of some indices and sources of samples, against the model."""
    for index in writeup.indices[which]:
        figure = pages.index_figure(_from_first_point(index), index.name)
        caption = (
            f"The fit to “{index.name}”: observed values and the model's, and the residuals in "
            "standard deviations (SDs), of which about 95% should lie between the dashed lines."
        )
        residuals = pages.residual_figure(index, figure.x)
        inside = int((np.abs(index.residuals) <= 2).sum())
        lead = f"Of the {len(index.time)} points of “{index.name}”, {inside} lie within two SDs"
        nominal = subject.unstandardised * ("nominal" in index.name.lower())
        yield Exhibit(" ".join([caption, *nominal]), [figure, residuals], f"{lead} of the model")
    for source in writeup.samples[which]:
        yield Exhibit(
            f"The fit to the samples of {source.title[0].lower()}{source.title[1:]}: all years "
            "together, and the residuals by year, where a larger bubble is a larger misfit. A "
            "sample's worth is its effective size",
            [pages.composition_figure(source), pages.bubble_figure(source)],
        )


def _pages(subject: Subject) -> Iterator[Block]:
    """The pages of a tool that has no write-up of its own."""
    for page in subject.assessor.spec.pages:
        drawing = page.draw(subject.result.inputs, subject.result)
        figures = figures_of([drawing])
        shown = (
            f"{f.title} ({f.y.label} against {f.x.label})" if f.title else f.x.label
            for f in figures
        )
        yield Exhibit("; ".join(dict.fromkeys(shown)), figures)
        for panel in panels(drawing):
            if isinstance(panel, Table):
                yield Exhibit(panel.title, [panel])
            elif isinstance(panel, Remark):
                yield heading(panel.title)
                yield from panel.paragraphs


def results(subject: Subject) -> Iterator[Block]:
    result, reference, writeup = subject.result, subject.reference, subject.writeup
    if not writeup:
        yield from _pages(subject)
        return
    if reference:
        yield heading("Status")
        regions = "The yolk, white and rim hold 10%, 80% and 99% of the chance"
        of_msy = " The estimate of MSY is little more than its prior."
        yield subject.summary + of_msy * subject.is_mostly_prior("msy_t")
        yield Exhibit(
            f"The stock and its fishing in {reference.year}, against the {reference.rule_name}. "
            + (regions if result.draws else "The line is the best fit's path through the years"),
            [status_panels.egg_figure(reference, result, subject.caveat)],
        )
        if result.status_class and result.status_reasons:
            apart = " It judges the limit, which is not the level of the call."
            yield (
                f"The suggested national class is “{result.status_class}”."
                f"{apart * (not reference.class_follows_call)} {result.status_reasons}"
            )
    yield heading("Estimates")
    yield _estimates(subject, writeup)
    yield from writeup.results[0 if reference else 1 :]
    if writeup.indices or writeup.samples:
        yield heading("Fit to the data")
        yield from fits(subject, writeup, slice(MOST_FITS))
