"""Write the practice examples in parfiles/nt_practice. Run: python scripts/make_nt_practice.py

Life histories are from Table 4 of Grubert et al. (2013), NT Fishery Report 110, and four stocks
have the settings legible in its Appendix B, with the MSY bounds read as hundreds of tonnes. The
report prints no time series, so catches are sketched from its text and indices are simulated. The
trial behind each index is picked to lie near the status that the report found. That is for
teaching, and validates nothing.
"""

import textwrap
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from sra_desktop.core.inputs import Draft, Sheet
from sra_desktop.datafile.writer import sheet_bytes, sheet_of_columns
from sra_desktop.engine.sra.kernel import simulate
from sra_desktop.engine.sra.outcomes import Outcomes
from sra_desktop.models.dispatch import check
from sra_desktop.models.sra.inputs import SraData
from sra_desktop.parfile.reader import parfile_text

FOLDER = Path(__file__).resolve().parents[1] / "parfiles" / "nt_practice"
SEED = 110
INDEX_SD = 0.13


@dataclass(frozen=True)
class Stock:
    name: str
    blurb: str
    growth: tuple[float, float, float]  # K, Linf, t0
    alw: float  # grams per cubic cm
    maturity_g: float
    survival: float
    compensation: float
    vulnerable_ages: tuple[float, float]  # assumed
    catch_t: dict[int, float]  # joined by straight lines
    index_from: int
    status: tuple[float, float]  # egg ratio and harvest ratio to aim near
    priors: tuple[list[float], list[float], list[float]]  # MSY, Umsy, survival
    original: dict[str, Any] = field(default_factory=dict)  # printed settings, by dotted name
    extra: dict[str, Any] = field(default_factory=dict)


def printed(length: float, weight: float, age: int, uhat: float, sd: float) -> dict[str, Any]:
    return {
        "biology.maturity_length_cm": length,
        "biology.weight_kg_at_100cm": weight,
        "biology.spawning_age": age,
        "fit.harvest_rate_estimate": uhat,
        "fit.harvest_rate_estimate_sd": sd,
    }


BLACKTIP = {1973: 50, 1975: 1500, 1979: 2400, 1984: 1900, 1986: 750, 2003: 950, 2010: 900}
# fmt: off
STOCKS = {
    "spanish_mackerel": Stock(
        "Spanish mackerel", "Recovered from foreign drift-netting",
        (0.21, 141, 0), 0.01, 3504, 0.7, 3, (1.5, 2.5),
        {1973: 50, 1975: 1500, 1979: 2200, 1984: 1300, 1986: 650, 2001: 1050, 2008: 860, 2011: 860},
        1986, (0.75, 0.25), ([1000, 2000], [0.1, 0.5], [0.55, 0.7]),
        printed(75, 9.92, 3, 0.1, 0.05)),
    "grey_mackerel_west": Stock(
        "Grey mackerel, western NT", "Heavy early catches, then recovery",
        (0.35, 86, 0), 0.01, 795, 0.67, 3, (1.5, 2.5),
        {1973: 50, 1975: 2200, 1979: 3300, 1984: 2000, 1986: 700, 2011: 900},
        1990, (0.8, 0.2), ([1000, 5000], [0.1, 0.6], [0.55, 0.75])),
    "grey_mackerel_gulf": Stock(
        "Grey mackerel, Gulf of Carpentaria", "A young fishery with rising catches",
        (0.35, 86, 0), 0.01, 795, 0.67, 3, (1.5, 2.5),
        {1990: 10, 1997: 250, 2004: 420, 2011: 600},
        1993, (0.9, 0.12), ([1000, 3000], [0.1, 0.6], [0.3, 0.7]),
        printed(43, 6.97938, 3, 0.4, 1)),
    "common_blacktip_shark": Stock(
        "Common blacktip shark", "Late to mature, and slow to recover",
        (0.21, 193.6, -1.2), 0.01, 40200, 0.73, 3, (1, 2), BLACKTIP,
        1984, (0.8, 0.25), ([1000, 4000], [0.03, 0.15], [0.65, 0.8])),
    "australian_blacktip_shark": Stock(
        "Australian blacktip shark", "With a harvest rate from tagging",
        (0.14, 199.2, -1.8), 0.01, 18300, 0.73, 3, (1, 2), BLACKTIP,
        1984, (0.85, 0.25), ([1000, 2000], [0.05, 0.1], [0.5, 0.7]),
        printed(122, 9.957, 4, 0.05, 0.05)),
    "spot_tail_shark": Stock(
        "Spot-tail shark", "Steady recruitment and light fishing",
        (0.34, 123, -1.9), 0.01, 12064, 0.73, 2.66, (1, 2),
        {1973: 20, 1975: 500, 1979: 800, 1984: 600, 1986: 250, 2003: 330, 2010: 300},
        1984, (0.85, 0.2), ([300, 1000], [0.05, 0.2], [0.5, 0.7]),
        printed(106, 10.02, 4, 0.1, 0.1) | {"recruitment.sd": 0.2}),
    "black_jewfish": Stock(
        "Black jewfish", "Near the overfished line",
        (0.32, 136.6, 0.18), 0.013, 4078, 0.726, 5.48, (2, 3),
        {1970: 10, 1985: 80, 1994: 230, 2000: 400, 2004: 590, 2005: 590, 2011: 210},
        1994, (0.3, 0.6), ([100, 700], [0.1, 0.5], [0.68, 0.78])),
    "golden_snapper": Stock(
        "Golden snapper", "Depleted, and still fished hard",
        (0.27, 67, 0), 0.025, 1624, 0.755, 5, (2, 3),
        {1970: 5, 1985: 45, 1994: 130, 1997: 172, 2004: 115, 2011: 70},
        1994, (0.1, 1.5), ([30, 250], [0.05, 0.4], [0.7, 0.8])),
    "goldband_snapper": Stock(
        "Goldband snapper", "Dome-shaped vulnerability, and age samples",
        (0.14, 73.6, 0), 0.01, 498, 0.852, 10, (4.5, 6),
        {1987: 10, 1990: 300, 1996: 330, 2003: 280, 2004: 420, 2011: 470},
        1989, (0.7, 0.35), ([300, 2000], [0.05, 0.5], [0.82, 0.88]),
        extra={"vulnerability.decline_age": 8, "vulnerability.decline_rate": 0.2}),
}
# fmt: on
AGE_SAMPLES = {"goldband_snapper": (1991, 1996, 2000, 2006, 2011)}
FISH_AGED, FISH_WORTH = 300, 50
ANGLER_DAYS = 1500
SECTORS = """
[projection]
risk_percent = 25

# Practice data: the sectors' figures are made up, and the creel table is simulated.
[[sectors]]
name = "Recreational"
catch_share = 0.7
released_share = 0.3
release_mortality = 0.3
bag_file = "golden_snapper_creel.csv"

[[sectors]]
name = "Tour operators"
catch_share = 0.2
released_share = 0.4
release_mortality = 0.3
mean_bag = 3
bag_sd = 2.5

[[sectors]]
name = "Commercial"
catch_share = 0.1
release_mortality = 0.3

[[packages]]
name = "Five fish"

[[packages.measures]]
bag_limit = 5

[[packages]]
name = "Two fish, 50 cm and closures"

[[packages.measures]]
bag_limit = 2
min_length_cm = 50

[[packages.measures]]
closed_share = 0.5
effort_moved = 0.3
"""


def settings_of(stem: str, stock: Stock) -> Draft:
    k, linf, t0 = stock.growth
    values = {"format": 1, "model": "sra", "name": stock.name, "datafile": f"{stem}.csv"}
    values["assumptions"] = "original"  # for the simulation; the example itself takes the usual
    draft = Draft(values | {"practice_data": True})
    settings = {
        "biology.growth_k": k,
        "biology.growth_linf_cm": linf,
        "biology.growth_t0": t0,
        "biology.weight_kg_at_100cm": round(1000 * stock.alw),
        "biology.maturity_length_cm": round((stock.maturity_g / stock.alw) ** (1 / 3), 1),
        "vulnerability.age50": stock.vulnerable_ages[0],
        "vulnerability.age95": stock.vulnerable_ages[1],
        "recruitment.sd": 0.5 if stock.original else 0.4,
        **dict(zip(("priors.msy_t", "priors.umsy", "priors.survival"), stock.priors, strict=True)),
        "fit.index_variance": 0.04,
    }
    for name, value in (settings | stock.original | stock.extra).items():
        draft = draft.with_value(tuple(name.split(".")), value)
    return draft


def pick_truth(data: SraData, stock: Stock) -> Outcomes:
    """A surviving trial near the status wanted, away from the priors' ends, and not too lucky."""
    trials = data.trials
    screened = trials.screen(np.arange(200_000))
    draws = trials.draws(screened.trial[screened.log_weight > -np.inf][:60_000])
    found = trials.outcomes(draws)
    miss = np.log([found.stock_ratio, found.harvest_ratio] / np.array(stock.status)[:, None])
    places = [
        (draws.leading[i] - p.low) / (p.high - p.low) for i, p in enumerate(trials.priors[:3])
    ]
    luck = (draws.normals[-20:].mean(axis=0) * 20**0.5) ** 2
    cost = 40 * (miss**2).sum(axis=0) + 8 * ((np.array(places) - 0.5) ** 2).sum(axis=0) + luck / 2
    return trials.outcomes(draws.take(np.array([cost.argmin()])))


def table(header: tuple[str, ...], *columns: Any) -> Sheet:
    """To four significant figures."""
    short = ([float(f"{v:.4g}") for v in column] for column in columns)
    return sheet_of_columns("the table", dict(zip(header, short, strict=True)))


def age_samples(draft: Draft, truth: Outcomes, years: tuple[int, ...], rng: Any) -> Sheet:
    """Expected shares come from the model, given a sample of the right years to predict."""
    ages = np.arange(1, len(truth.stock.ages.eggs) + 1)
    year, age = (grid.ravel() for grid in np.meshgrid(years, ages, indexing="ij"))
    header = ("year", "age", "count")
    draft = draft.with_table(("samples", "age_file"), table(header, year, age, 1 * (age == 7)))
    stock = check(draft).data.trials.stock
    normals = truth.runs.work.anomaly[1:] / stock.recruitment_sd
    shares = simulate(stock, truth.natural, normals, record=True).work.sample_share
    shares = shares.reshape(len(years), -1)[:, 1:]
    count = np.ravel([rng.multinomial(FISH_AGED, row / row.sum()) for row in shares])
    return table(header, *(column[count > 0] for column in (year, age, count)))


def creel(rng: np.random.Generator) -> bytes:
    """A simulated creel survey, with a title that says so."""
    anglers = np.bincount(np.minimum(rng.negative_binomial(1.1, 0.33, ANGLER_DAYS), 15))
    sheet = table(("kept", "anglers"), np.arange(len(anglers)), anglers)
    return sheet_bytes(sheet) + b"# Practice data: a simulated creel survey\n"


def comment(stock: Stock) -> str:
    source = (
        "The priors, maturity, weight and harvest rate estimate are those in its Appendix B, with "
        "the MSY bounds read as hundreds of tonnes."
        if stock.original
        else "The priors and the recruitment SD are ours."
    )
    text = (
        "Practice data: not an assessment of a real stock. The catches are sketched from the text "
        "of Grubert et al. (2013), NT Fishery Report 110, and the index and any samples are "
        "simulated, to land near the status that it found. The growth, and the survival and "
        f"compensation ratio under [deterministic], are from its Table 4. {source} The "
        "vulnerability is ASSUMED: the report gives none, and it matters a great deal."
    )
    return "\n".join(f"# {line}".strip() for line in [stock.blurb, "", *textwrap.wrap(text, 96)])


def files_of(stem: str, stock: Stock, rng: np.random.Generator) -> dict[str, bytes]:
    year = np.arange(min(stock.catch_t), max(stock.catch_t) + 1)
    sketch = np.interp(year, list(stock.catch_t), list(stock.catch_t.values()))
    catch = np.round(sketch * rng.lognormal(0, 0.05, len(year)))
    draft = settings_of(stem, stock).with_table(
        ("datafile",), table(("year", "catch"), year, catch)
    )
    truth = pick_truth(check(draft).data, stock)
    biomass = truth.runs.work.biomass_t[:, 0]
    index = np.where(
        year < stock.index_from, np.nan, biomass * rng.lognormal(0, INDEX_SD, len(year))
    )
    sheet = table(("year", "catch", "cpue"), year, catch, np.round(index / np.nanmean(index), 3))
    files = {f"{stem}.csv": sheet_bytes(sheet)}
    if stem in AGE_SAMPLES:
        draft = draft.with_value(("samples",), {"age_file": f"{stem}_ages.csv"})
        files[f"{stem}_ages.csv"] = sheet_bytes(age_samples(draft, truth, AGE_SAMPLES[stem], rng))
        draft = draft.with_value(("samples", "age_weight"), round(FISH_WORTH / FISH_AGED, 2))
    power = 10 ** round(float(np.log10(truth.natural[0, 0])))
    table_4 = {"compensation_ratio": stock.compensation, "survival": stock.survival}
    recruits = {"unfished_recruits": [power // 20, power * 20]}
    draft = draft.with_value(("assumptions",), None)
    draft = draft.with_value(("priors", "initial_harvest_rate"), "none")
    text = parfile_text(draft.with_value(("deterministic",), recruits | table_4))
    if stem == "golden_snapper":
        text += SECTORS
        files["golden_snapper_creel.csv"] = creel(rng)
    return files | {f"{stem}.par": f"{comment(stock)}\n\n{text}".encode()}


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    for number, (stem, stock) in enumerate(STOCKS.items()):
        for name, content in files_of(stem, stock, np.random.default_rng([SEED, number])).items():
            (FOLDER / name).write_bytes(content)


if __name__ == "__main__":
    main()
