"""Simulated data for the parfiles in parfiles/queensland_practice.

A stock is given tables of the right shape, its true parameters and random recruitment. Its size is
then set so that it ends at a chosen depletion, and the tables are filled with what it would give.
"""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from scipy.special import softmax

from sra_desktop.core.inputs import Draft
from sra_desktop.datafile.writer import sheet_of_columns
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.depletion import prior_stock_ratios
from sra_desktop.engine.integrated.outcomes import outcomes_of, simulated
from sra_desktop.models.dispatch import check
from sra_desktop.models.integrated.outputs import quantity_values
from sra_desktop.models.integrated.samples import SAMPLE_TABLES
from sra_desktop.parfile.reader import read_parfile

FOLDER = Path(__file__).resolve().parents[1] / "parfiles" / "queensland_practice"


@dataclass(frozen=True)
class Sampling:
    kind: int
    fleet: str
    years: range | tuple[int, ...]
    fish: int  # in a sample; for ages at length, in each bin
    lengths: range = range(0)
    ages: range = range(0)


@dataclass(frozen=True)
class Stock:
    name: str
    years: range
    sketches: dict[str, dict[int, float]]  # catches and efforts, by straight lines through points
    indices: dict[str, tuple[int, float]]  # the first year, and the standard error
    samples: tuple[Sampling, ...]
    truth: dict[str, float]  # of the free parameters, but for the regions' sizes
    depletion: tuple[float, ...]  # by region, in the example
    worth: float = 0.25  # independent fish for each one in a sample of lengths or ages
    fitted_catch: dict[str, int] = field(default_factory=dict)  # and its first year


MACKEREL = Stock(
    "school_mackerel",
    range(1961, 2019),
    {"catch_t": {1961: 50, 1992: 50, 1998: 110, 2003: 205, 2007: 170, 2013: 100, 2018: 97}},
    {"cpue_line": (1993, 0.08), "cpue_net": (1993, 0.06)},
    (
        Sampling(stock.LENGTHS, "all", (1994, 2015, 2016, 2017, 2018), 900, range(44, 80, 2)),
        Sampling(stock.AGES, "all", (1993, 1994, 1995), 300, ages=range(9)),
    ),
    {
        "fleets[1].length50_cm": 46.53,
        "recruitment.steepness": 0.79,
        "recruitment.sd": 0.35,
        "indices[1].extra_sd": 0.12,
        "indices[2].extra_sd": 0.1,
    },
    (0.62,),
)
THREADFIN = Stock(
    "king_threadfin",
    range(1960, 2020),
    {
        "catch_south_t": {1960: 10, 1969: 40, 1978: 400, 1990: 330, 2010: 330, 2019: 220},
        "catch_north_t": {1960: 0, 1969: 0, 1978: 110, 1990: 90, 2010: 90, 2019: 60},
    },
    {"cpue_south": (1989, 0.08), "cpue_north": (1989, 0.1)},
    tuple(
        sampling
        for fleet, years, ages in (
            ("south", (2008, 2009, 2010, 2011, 2016, 2017, 2018, 2019), range(13)),
            ("north", (2016, 2017, 2018, 2019), range(13)),
        )
        for sampling in (
            Sampling(stock.LENGTHS, fleet, years, 450, range(44, 120, 4)),
            Sampling(stock.AGES_AT_LENGTH, fleet, years, 20, range(48, 92, 4), ages),
        )
    ),
    {
        "biology.natural_mortality": 0.325,
        "biology.growth_k": 0.2723,
        "biology.growth_linf_cm": 82.15,
        "biology.young_length_cm": 37.55,
        "biology.length_sd_young_cm": 9.04,
        "biology.length_sd_old_cm": 19.56,
        "fleets[1].length50_cm": 61.08,
        "fleets[1].width_cm": 12.75,
        "fleets[2].length50_cm": 70.96,
        "fleets[2].width_cm": 16.03,
        "recruitment.sd": 0.35,
        "fit.extra_sd": 0.12,
    },
    (0.2,),
)
BARRAMUNDI = Stock(
    "gulf_barramundi",
    range(1955, 2016),
    {
        "effort_days": {
            **{1955: 257, 1957: 2295, 1970: 2295, 1977: 25598, 1981: 21304},
            **{1990: 13000, 2000: 11500, 2008: 9000, 2015: 6000},
        }
    },
    {},
    (Sampling(stock.AGES, "gillnet", range(2008, 2016), 500, ages=range(2, 13)),),
    {
        "biology.natural_mortality": 0.26,
        "recruitment.unfished_recruits": 390_700,
        "fleets[1].catchability": 4.46e-6,
        "fleets[1].catchability_increase": 0.088,
        "fleets[1].catch_sd_t": 40,
    },
    (),
    worth=0.08,
    fitted_catch={"catch_t": 1981},
)
REGIONS = Stock(
    "threadfin_regions",
    range(1975, 2020),
    {
        "catch_north_t": {1975: 2, 1995: 30, 2012: 55, 2019: 35},
        "catch_central_t": {1975: 5, 1995: 45, 2012: 80, 2019: 50},
        "catch_south_t": {1975: 1, 1995: 20, 2012: 45, 2019: 30},
    },
    {f"cpue_{fleet}": (1992, 0.08) for fleet in ("north", "central", "south")},
    tuple(
        sampling
        for fleet in ("north", "central", "south")
        for sampling in (
            Sampling(stock.LENGTHS, fleet, range(2004, 2020, 3), 400, range(36, 124, 4)),
            Sampling(stock.AGES, fleet, range(2004, 2020, 3), 300, ages=range(13)),
        )
    ),
    {
        "biology.natural_mortality": 0.31,
        "recruitment.steepness": 0.75,
        "fleets[1].length50_cm": 62,
        "fleets[2].length50_cm": 52,
        "fleets[3].length50_cm": 56,
        "fit.extra_sd": 0.1,
    },
    (0.62, 0.25, 0.52),
)
STOCKS = (MACKEREL, THREADFIN, BARRAMUNDI, REGIONS)


def _with_table(draft: Draft, key: tuple[str, ...], columns: dict) -> Draft:
    return draft.with_table(key, sheet_of_columns(draft.get(key), columns))


def _with_samples(draft: Draft, kind: int, rows: list[tuple]) -> Draft:
    """Rows are year, fleet, length, age and count."""
    names = ("year", "fleet", "length_cm", "age", "count")
    columns = dict(zip(names, zip(*rows, strict=True), strict=True))
    columns.pop({stock.LENGTHS: "age", stock.AGES: "length_cm"}.get(kind), None)
    return _with_table(draft, ("samples", SAMPLE_TABLES[kind].name), columns)


def _blank(design: Stock) -> tuple[Draft, dict]:
    year, draft = np.array(design.years), read_parfile(FOLDER / f"{design.name}.par")
    columns = {"year": year}
    for name, points in design.sketches.items():
        columns[name] = np.interp(year, list(points), list(points.values())).round()
    for name, first in design.fitted_catch.items():
        columns[name] = np.where(year >= first, 1.0, np.nan)
    for name, (first, se) in design.indices.items():
        columns[name] = np.where(year >= first, 1.0, np.nan)
        columns[f"{name}_se"] = se * columns[name]
    for kind in {sampling.kind for sampling in design.samples}:
        rows = [
            (y, s.fleet, length, age, s.fish / len(s.ages or s.lengths))
            for s in design.samples
            for y in s.years
            for length in s.lengths or [0]
            for age in s.ages or [0]
            if s.kind == kind
        ]
        draft = _with_samples(draft, kind, rows)
    return _with_table(draft, ("datafile",), columns), columns


def _true_point(design: Stock, model, depletion, rng) -> np.ndarray:
    free = model.parameters.free
    point = np.append(np.full(len(free), 0.5), rng.standard_normal(model.parameters.anomalies))
    for i, parameter in enumerate(free):
        point[i] = parameter.coordinate(design.truth.get(parameter.name, parameter.value(0.5)))
    for r, wanted in enumerate(depletion):
        place = model.parameters.row_of(int(model.regions[r].biology.slots[stock.SCALE]))
        tried = np.repeat(point[:, None], 1024, axis=1)
        tried[place] = np.linspace(0.03, 0.9, 1024)
        outcomes = outcomes_of(model, tried, grid_size=0)
        years, found = model.regions[r].years, outcomes.regions[r]
        crashed = (found.rate > 0.6 * years.max_rate).any(axis=(0, 1))
        point = tried[:, np.argmin(np.abs(found.stock_ratio[-1] - wanted) + 9 * crashed)]
    return point


def _prior_point(model, quantile: float, rng) -> np.ndarray:
    """A draw from the priors that gives its catches, at this quantile of their depletion."""
    points = model.parameters.prior_points(8192, rng)
    with np.errstate(all="ignore"):
        ratios, lived = prior_stock_ratios(model, points)
    order = np.flatnonzero(lived)[np.argsort(ratios[0, -1, lived])]
    log_weight = model.depletion.log_weight(ratios[..., order]) if model.depletion else 0.0 * order
    return points[:, order[np.searchsorted(np.cumsum(softmax(log_weight)), quantile)]]


def _sample_rows(design: Stock, data, model) -> dict[int, list[tuple]]:
    rows, fleets = {}, [own[0].fleet.name for own in data.periods]
    for place, region in zip(data.regions, model.regions, strict=True):
        for kind, y, fleet, _, first, end in region.samples.group:
            name = fleets[place.fleets[fleet]]
            lowest = min(next(s.lengths for s in design.samples if s.kind == kind) or [0])
            for (age, _, b, _), count in zip(
                region.samples.cell[first:end], region.samples.count[first:end], strict=True
            ):
                length = max(region.biology.edge_cm[b], lowest)
                if count or kind != stock.AGES_AT_LENGTH:
                    row = (design.years[y], name, length, region.biology.age[age], round(count))
                    rows.setdefault(kind, []).append(row)
    return rows


def simulate(
    design: Stock, seed: int, depletion=None, prior_quantile: float | None = None
) -> tuple[Draft, dict[str, float]]:
    """The parfile with its simulated tables, and the true quantities."""
    rng, (draft, columns) = np.random.default_rng(seed), _blank(design)
    draft = draft.with_value(("assumptions",), "original")  # the truth has no others
    data = check(draft).data
    regions = []
    for region in data.model.regions:
        at_length = region.samples.group[:, stock.KIND] == stock.AGES_AT_LENGTH
        weight = np.where(at_length, 0.8, design.worth)
        regions.append(region._replace(samples=region.samples._replace(weight=weight)))
    model = replace(data.model, regions=tuple(regions))
    if prior_quantile is not None:
        point = _prior_point(model, prior_quantile, rng)
    else:
        point = _true_point(design, model, depletion or design.depletion, rng)
    seen = simulated(model, point, rng)
    for r, s, observed in data.series():
        values = seen.regions[r].series.observed[s]
        if observed.kind == stock.INDEX:
            columns[observed.name] = np.exp(values - np.nanmean(values)).round(3)
        else:
            columns[next(iter(design.fitted_catch))] = np.maximum(values, 1).round()
    draft = _with_table(draft, ("datafile",), columns)
    for kind, rows in _sample_rows(design, data, seen).items():
        draft = _with_samples(draft, kind, rows)
    truth = quantity_values(data, outcomes_of(model, point[:, None]))
    return draft, {name: float(values[0]) for name, values in truth.items()}
