"""Our results against full assessments of real stocks. Run: python -m benchmarks.real_stocks

Each stock is run from its bare parfile, told how hard it was fished before its data and not told.
Two things in the usual assumptions were learned from assessed stocks: where they typically stand,
and the model's own error. So each stock is also run with both learned again without its region.
The stocks are read in place, since most state no licence.
"""

import argparse
import itertools
import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import norm

import sra_desktop
from benchmarks.capped import capped, peak_memory
from sra_desktop.core.call import CANNOT_TELL, OVERFISHED, TRACK_RECORD
from sra_desktop.core.result import Result
from sra_desktop.core.uncertain import written
from sra_desktop.engine.priors import Prior
from sra_desktop.models import dispatch
from sra_desktop.models.sra.handoff import as_integrated
from sra_desktop.models.sra.inputs import TYPICAL_DEPLETION
from sra_desktop.models.sra.outputs import stored_draws

PUBLIC = Path(__file__).resolve().parents[2] / "shared" / "public-data"
FOLDERS = [PUBLIC / "assessed_stocks", PUBLIC / "assessed_stocks_2"]
THRESHOLD = 0.4
CHANCE_BANDS = (0, 0.15, 0.4, 2 / 3, 1.0001)
ERROR_SDS = np.arange(0.02, 0.25, 0.01)
MOST_SECONDS = 60  # for the integrated model; a run that is stopped counts as it stands


@dataclass(frozen=True)
class Stock:
    parfile: Path
    region: str
    depletion: float
    msy_t: float | None
    earlier_fishing: str

    @classmethod
    def of(cls, parfile: Path) -> "Stock":
        """The stock, with its earlier fishing as an officer might know it: from its first year."""
        official = json.loads(parfile.with_name("official.json").read_text(encoding="utf-8"))
        first_year = sra_desktop.load(parfile).data.history.year[0]
        first = official["depletion_series"][str(first_year)]
        earlier = "none" if first > 0.85 else "moderate" if first > 0.5 else "heavy"
        region = official.get("region", "US west coast")
        return cls(parfile, region, official["depletion"], official.get("msy_t"), earlier)

    @property
    def overfished(self) -> bool:
        return self.depletion < THRESHOLD


@dataclass(frozen=True, eq=False)
class Outcome:
    """One stock's result."""

    stock: Stock
    ends: np.ndarray  # of its 95% and 80% intervals, about its median
    p_overfished: float
    call: str
    recommended_catch_t: float | None
    converged: bool
    seconds: float
    sra_seconds: float
    uncorrected: np.ndarray  # its depletion by draw, before the model's own error

    @property
    def is_wrong(self) -> bool:
        return self.call != CANNOT_TELL and (self.call == OVERFISHED) != self.stock.overfished


def integrated(result: Result) -> Result:
    """The stock carried over, as the window's button does it."""
    draft = dispatch.changed(as_integrated(result, result.inputs.draft), {"run.seed": result.seed})
    return capped(dispatch.check(draft), MOST_SECONDS)


def assess(stock: Stock, settings: dict[str, Any], model: str) -> Outcome:
    result = sra_desktop.run(
        stock.parfile, settings=settings, threads=1 if model == "sra" else None
    )
    sra_seconds = result.seconds
    uncorrected = result.inputs.data.trials.outcomes(stored_draws(result)).stock_ratio
    result = integrated(result) if model == "integrated" else result
    is_advised = result.converged and model == "sra"
    draws = result.draws.get("egg_ratio", [result.quantities["egg_ratio"].estimate])
    return Outcome(
        stock,
        np.quantile(draws, [0.025, 0.1, 0.5, 0.9, 0.975]),
        float(np.mean(np.less(draws, THRESHOLD))),
        result.call or CANNOT_TELL,
        sra_desktop.project(result, tac=[0]).recommended_catch_t if is_advised else None,
        result.converged,
        result.seconds,
        sra_seconds,
        uncorrected[::5],
    )


def learned(outcomes: list[Outcome]) -> dict[str, Any]:
    """The typical depletion and the model's error that these stocks alone would teach."""
    official = np.array([o.stock.depletion for o in outcomes])
    mean, sd = round(float(official.mean()), 2), round(float(official.std(ddof=1)), 2)
    typical: Prior = replace(TYPICAL_DEPLETION, centre=mean, spread=sd)
    score = np.zeros(len(ERROR_SDS))
    for o in outcomes:
        ratio = o.uncorrected
        weight = np.exp(typical.log_density(ratio) - TYPICAL_DEPLETION.log_density(ratio))
        density = norm.pdf(o.stock.depletion**0.5, np.sqrt(ratio), ERROR_SDS[:, None])
        score += np.log(density @ weight / weight.sum())
    error_sd = round(float(ERROR_SDS[score.argmax()]), 2)
    return {"priors.typical_depletion": written(typical), "fit.model_error": error_sd}


def _of_bands(outcomes: list[Outcome]) -> dict[str, str]:
    """The chances against how often they came true."""
    rows, band = {}, np.digitize([o.p_overfished for o in outcomes], CHANCE_BANDS) - 1
    for i, (low, high) in enumerate(itertools.pairwise(CHANCE_BANDS)):
        within = [o for o, its in zip(outcomes, band, strict=True) if its == i]
        true = sum(o.stock.overfished for o in within)
        rows[f"Given {low:.0%} to {high:.0%}, and overfished"] = f"{true} of {len(within)}"
    return rows


def _of_catches(outcomes: list[Outcome]) -> dict[str, str]:
    known = [o for o in outcomes if o.stock.msy_t and o.recommended_catch_t is not None]
    if not known:
        return {}
    shares = np.array([o.recommended_catch_t / o.stock.msy_t for o in known])
    return {
        "Recommended catch over official MSY: median": f"{np.median(shares):.2f}",
        "Above it": f"{np.sum(shares > 1)} of {len(shares)}",
        "Over 1.5 times it": f"{np.sum(shares > 1.5)}",
        "No catch": f"{np.sum(shares == 0)}",
    }


def scores(outcomes: list[Outcome]) -> dict[str, str]:
    official = np.array([o.stock.depletion for o in outcomes])
    lowest, low, median, high, highest = np.transpose([o.ends for o in outcomes])
    brier = np.mean([(o.p_overfished - o.stock.overfished) ** 2 for o in outcomes])
    return {
        "Median error in depletion, points": f"{100 * np.median(abs(median - official)):.1f}",
        "Median bias": f"{100 * np.median(median - official):+.1f}",
        "95% intervals that hold": f"{np.sum((lowest <= official) & (official <= highest))}",
        "Their median width": f"{np.median(highest - lowest):.2f}",
        "80% intervals that hold": f"{np.sum((low <= official) & (official <= high))}",
        "Brier score": f"{brier:.3f}",
        'Calls other than "cannot tell"': f"{sum(o.call != CANNOT_TELL for o in outcomes)}",
        "Wrong calls": f"{sum(o.is_wrong for o in outcomes)}",
        **_of_bands(outcomes),
        **_of_catches(outcomes),
        "Converged": f"{sum(o.converged for o in outcomes)}",
        "Median seconds": f"{np.median([o.seconds for o in outcomes]):.1f}",
        "Slowest": f"{max(o.seconds for o in outcomes):.1f}",
    }


def baseline(stocks: list[Stock]) -> str:
    """The scores of always making the same guess."""
    official = np.array([stock.depletion for stock in stocks])
    guess, share = np.median(official), np.mean(official < THRESHOLD)
    return (
        f"Of {len(stocks)} stocks, {share:.0%} are below 40%. Always guessing {guess:.0%} of "
        f"unfished has a median error of {100 * np.median(abs(official - guess)):.1f} points, and "
        f"always giving a chance of {share:.0%} a Brier score of {share * (1 - share):.3f}."
    )


def line(o: Outcome) -> str:
    return (
        f"{o.stock.parfile.stem:22} official {o.stock.depletion:.2f}, ours {o.ends[2]:.2f} "
        f"({o.ends[0]:.2f} to {o.ends[4]:.2f}), chance {o.p_overfished:4.0%}, {o.seconds:4.1f} s, "
        + o.call
        + " WRONG" * o.is_wrong
        + ", not converged" * (not o.converged)
    )


def study(
    title: str, stocks: list[Stock], settings: list[dict[str, Any]], model: str = "sra"
) -> list[Outcome]:
    print(f"\n{title}")
    outcomes = []
    with ProcessPoolExecutor(
        None if model == "sra" else 1, multiprocessing.get_context("spawn")
    ) as pool:
        for outcome in pool.map(assess, stocks, settings, [model] * len(stocks)):
            outcomes.append(outcome)
            print(line(outcome), flush=True)
    return outcomes


def check_track_record(outcomes: list[Outcome]) -> None:
    """Set the figures that reports quote beside those of these outcomes."""
    found = {
        call: (len(made), sum(o.is_wrong for o in made))
        for call in TRACK_RECORD
        for made in [[o for o in outcomes if o.call == call]]
    }
    if found != TRACK_RECORD:
        print(f"\nTRACK_RECORD in core/call.py is {TRACK_RECORD}, but these stocks give {found}.")


def integrated_by_seed(stocks: list[Stock], told: list[dict[str, Any]], seeds: range) -> None:
    """Print the integrated model's scores, and both models' times, for each seed."""
    for seed in seeds:
        settings = [own | {"run.seed": seed} for own in told]
        outcomes = study(f"Integrated, told, seed {seed}", stocks, settings, "integrated")
        print(*(f"| {row} | {cell} |" for row, cell in scores(outcomes).items()), sep="\n")
        times = sorted(o.sra_seconds for o in outcomes)
        print(f"The SRA took a median of {np.median(times):.1f} s, and at most {times[-1]:.1f} s.")
        print(f"Peak memory: {peak_memory(children=True)}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, default=FOLDERS)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--seeds", type=int, default=5, help="how many, for the integrated model")
    parser.add_argument("--integrated", action="store_true", help="that model, told, on every core")
    asked = parser.parse_args()
    stocks = [Stock.of(path) for folder in asked.folders for path in sorted(folder.glob("*/*.par"))]
    if not stocks:
        parser.error("those folders hold no folders of stocks")
    untold = [{"run.seed": asked.seed}] * len(stocks)
    told = [{**untold[0], "priors.initial_harvest_rate": s.earlier_fishing} for s in stocks]
    if asked.integrated:
        integrated_by_seed(stocks, told, range(asked.seed, asked.seed + asked.seeds))
        return
    columns = {"Told": study("Told", stocks, told), "Untold": study("Untold", stocks, untold)}
    regions = sorted({stock.region for stock in stocks})
    without = {
        region: learned([o for o in columns["Told"] if o.stock.region != region])
        for region in (regions if len(regions) > 1 else ())
    }
    for name, given in (("Told", told), ("Untold", untold)) if without else ():
        settings = [own | without[s.region] for own, s in zip(given, stocks, strict=True)]
        title = f"{name}, region left out"
        columns[title] = study(title, stocks, settings)
    print(f"\nLearned from all: {learned(columns['Told'])}")
    print(*(f"Without {region}: {values}" for region, values in without.items()), sep="\n")
    scored = [scores(outcomes) for outcomes in columns.values()]
    print(f"\n| | {' | '.join(columns)} |\n|{'---|' * (len(columns) + 1)}")
    for row in scored[0]:
        print(f"| {row} | {' | '.join(column[row] for column in scored)} |")
    print(f"\n{baseline(stocks)}")
    if without and asked.folders == FOLDERS:
        check_track_record(columns["Untold, region left out"])


if __name__ == "__main__":
    main()
