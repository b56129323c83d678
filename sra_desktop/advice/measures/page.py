"""The figures and tables that compare packages of measures, their page and their slide."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sra_desktop.advice.measures.packages import PackageOutcome, Packages, PackageTrial, described
from sra_desktop.advice.projections.page import stock_figure
from sra_desktop.core.spec import Drawing
from sra_desktop.plots import figure as plot
from sra_desktop.plots.figure import Axis, Bars, Figure, Layer, floats
from sra_desktop.plots.layout import Headline, Reading, Remark, Table, column, listing, row
from sra_desktop.util.formatting import chance, rounded


def descriptions(outcomes: Sequence[PackageOutcome]) -> list[str]:
    return [f"{each.name}: {described(each.package)}." for each in outcomes]


def package_table(trial: PackageTrial, outcomes: Sequence[PackageOutcome]) -> Table:
    """Each package's effect on the stock, and the kept catch that each sector gives up."""
    sectors = [f"Given up: {s.name}" for s in trial.today.sectors if trial.today.sectors[1:]]
    of_stock = ("Enough", f"Risk in {trial.by_year}", "Years to rebuild", "Mean catch (t)")
    if trial.today.f_over_m:
        of_stock = ("Enough", "Chance that F > M", "F / M", "Mean catch (t)")
    header = ("Package", *of_stock, "Cut in deaths", "Cut in kept", *sectors)

    def cells(outcome: PackageOutcome) -> tuple[str, ...]:
        cuts = [outcome.whole.cut_in_deaths, outcome.whole.cut_in_kept]
        cuts += [sector.cut_in_kept for sector in outcome.sectors[: len(sectors)]]
        years, ratio = outcome.years_to_rebuild, outcome.f_over_m
        rebuilt = "not reached" if years is None else str(years or "none needed")
        return (
            outcome.name,
            "yes" if outcome.is_enough else "no",
            chance(outcome.risk, brief=True) if trial.projections.sampled else "",
            f"{ratio.estimate:.2f}" if ratio else rebuilt,
            rounded(outcome.mean_catch_t),
            *(f"{cut:.0%}" for cut in cuts),
        )

    shown = (trial.today, *outcomes)
    marked = frozenset((i, 1) for i, outcome in enumerate(shown) if not outcome.is_enough)
    note = (
        f"Cuts are by weight, in {trial.projections.year[0]}. Deaths include released fish that "
        "die. A package is judged by its whole projection, so sparing young fish can do more than "
        "its cut suggests. Effort is otherwise taken to stay as it is."
    )
    rows = tuple(map(cells, shown))
    return Table("Packages", header, rows, trial.projections.caveat, marked, note)


def deaths_figure(trial: PackageTrial, outcome: PackageOutcome) -> Figure:
    """The first year's deaths by sector, stacked, against the cut that is needed."""
    deaths_t = np.array([[s.deaths_t for s in each.sectors] for each in (trial.today, outcome)])
    tops = 100 * deaths_t.cumsum(axis=1) / deaths_t[0].sum()
    sexes = [who.sector.lower()[:-1] for who in trial.fishers if who.is_sex]
    colours = sexes or list(map(plot.series_colour, range(len(outcome.sectors))))
    layers: list[Layer] = [
        Bars(floats([0, 1]), tops[:, i], colours[i], sector.name, width=0.6)
        for i, sector in reversed(list(enumerate(outcome.sectors)))
    ]
    if trial.cut_needed:
        layers.append(plot.guide([-0.5, 1.5], 100 * (1 - trial.cut_needed), "alarm", "Needed"))
    x = Axis("", -0.5, 1.5, names=("Today", "Package"))
    y = plot.axis_from_zero("% of today", [tops])
    return Figure("Deaths by sector", x, y, tuple(layers), legend=True)


def figures(trial: PackageTrial, outcome: PackageOutcome) -> list[Figure]:
    path = stock_figure(trial.projections, outcome)
    today = trial.today.stock_ratio
    under_today = plot.guide(today.year, today.estimate, "text", "Today's rules")
    legend = (under_today.name, *(layer.name for layer in path.keyed[1:]))
    path = replace(path, title="The stock", layers=(*path.layers, under_today), legend=legend)
    return [deaths_figure(trial, outcome), path]


def _headline(trial: PackageTrial, outcome: PackageOutcome) -> Headline:
    needed = "no cut will do" if trial.cut_needed is None else f"{trial.cut_needed:.0%} is needed"
    risk = f"a risk of {chance(outcome.risk)} in {trial.by_year}" * trial.projections.sampled
    risk = f"{chance(outcome.risk)} that F is above M" if outcome.f_over_m else risk
    readings = [
        Reading("Enough?", "Yes" if outcome.is_enough else "No", risk, not outcome.is_enough),
        Reading("Cut in deaths", f"{outcome.whole.cut_in_deaths:.0%}", needed),
    ]
    for sector in outcome.sectors[:4]:
        readings.append(Reading(sector.name, f"{sector.cut_in_kept:.0%}", "less kept at first"))
    return Headline(tuple(readings), trial.projections.caveat)


def measures_slide(found: Packages, chosen: PackageOutcome) -> Drawing:
    drawn = row(*figures(found.trial, chosen), weights=(2, 3))
    return column(_headline(found.trial, chosen), drawn, weights=(0, 1))


def measures_page(found: Packages, chosen: PackageOutcome) -> Drawing:
    """The Measures page, where the `chosen` package is drawn in full."""
    trial = found.trial
    is_new = chosen.package.measures and chosen not in found.outcomes
    shown = (chosen, *found.outcomes) if is_new else found.outcomes
    of_new = [trial.verdict(chosen)] if is_new else []
    words = (" ".join([*found.sentences, *of_new]), *found.warnings, *descriptions(shown))
    remark = Remark("Which package is enough?", words, caveat=trial.projections.caveat)
    table = package_table(trial, shown)
    return listing([_headline(trial, chosen), *figures(trial, chosen), remark, table])
