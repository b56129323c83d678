"""The length-only model against full assessments. Run: python -m benchmarks.lengths

Each real stock that has lengths is given them, with its biology and M, and nothing else. The
assessments give depletion, so each is turned into the SPR that would hold it there, by the
assessment's own steepness (0.75 if it has none). The model's own error is learned from these
stocks, so each is also scored with it learned again without the stock's region.
"""

import argparse
import json
import tomllib
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit
from scipy.stats import norm, spearmanr

import sra_desktop
from benchmarks.real_stocks import FOLDERS
from sra_desktop.util.errors import InputError

ERROR_SDS = np.arange(0.1, 2.5, 0.1)


class Scored(NamedTuple):
    region: str
    depletion: float
    official_spr: float
    log_odds: np.ndarray  # of SPR by draw, before the model's own error
    ends: tuple[float, float, float]
    seconds: float


def scored(parfile: Path, folder: Path, seed: int) -> Scored | None:
    given = tomllib.loads(parfile.read_text(encoding="utf-8"))
    if "length_file" not in given.get("samples", {}):
        return None
    table = (parfile.parent / given["samples"]["length_file"]).as_posix()
    lines = ["format = 1", 'model = "length-only"', f"datafile = {json.dumps(table)}", "[biology]"]
    lines += [f"{key} = {json.dumps(value)}" for key, value in given["biology"].items()]
    if survival := given.get("priors", {}).get("survival"):
        lines += ["[priors]", f"survival = {survival}"]
    (path := folder / parfile.name).write_text("\n".join(lines), encoding="utf-8")
    try:
        result = sra_desktop.run(path, seed=seed)
    except InputError as error:
        print(f"{parfile.stem:24} refused: {error}")
        return None
    bare = sra_desktop.run(path, seed=seed, settings={"fit.model_error": 0})
    official = json.loads(parfile.with_name("official.json").read_text(encoding="utf-8"))
    steepness, depletion = official.get("steepness") or 0.75, official["depletion"]
    at_crash = (1 - steepness) / (4 * steepness)
    spr, truth = result.quantities["spr"], min(at_crash + depletion * (1 - at_crash), 0.97)
    print(
        f"{parfile.stem:24} official {truth:.2f}, ours {spr.estimate:.2f} ({spr.low:.2f} to "
        f"{spr.high:.2f}), {result.seconds:.1f} s" + ", not converged" * (not result.converged)
    )
    log_odds = logit(bare.draws["spr"].clip(1e-6, 1 - 1e-6))
    ends = spr.low, spr.estimate, spr.high
    region = official.get("region", "US west coast")
    return Scored(region, depletion, truth, log_odds, ends, result.seconds)


def learned(stocks: list[Scored]) -> float:
    """The model's error that gives the official answers their highest density."""
    densities = [norm.pdf(logit(s.official_spr), s.log_odds, ERROR_SDS[:, None]) for s in stocks]
    return float(ERROR_SDS[np.log(np.mean(densities, axis=2) + 1e-300).sum(axis=0).argmax()])


def holds(stock: Scored, error_sd: float) -> bool:
    below = norm.cdf(logit(stock.official_spr), stock.log_odds, error_sd).mean()
    return bool(0.025 < below < 0.975)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    seed = parser.parse_args().seed
    with TemporaryDirectory() as folder:
        parfiles = [path for each in FOLDERS for path in sorted(each.glob("*/*.par"))]
        stocks = [s for path in parfiles if (s := scored(path, Path(folder), seed))]
    low, median, high = np.transpose([s.ends for s in stocks])
    for name in "official_spr", "depletion":
        truth = np.array([getattr(s, name) for s in stocks])
        print(
            f"Against {name}: median error {100 * np.median(abs(median - truth)):.0f} points "
            f"(always guessing the median: {100 * np.median(abs(truth - np.median(truth))):.0f}), "
            f"bias {100 * np.median(median - truth):+.0f}, rank correlation "
            f"{spearmanr(median, truth)[0]:.2f}, {np.sum((low <= truth) & (truth <= high))} of "
            f"{len(stocks)} intervals hold"
        )
    left_out = sum(holds(s, learned([o for o in stocks if o.region != s.region])) for s in stocks)
    bare = [expit(np.quantile(s.log_odds, [0.025, 0.975])) for s in stocks]
    without = sum(a <= s.official_spr <= b for s, (a, b) in zip(stocks, bare, strict=True))
    times = [s.seconds for s in stocks]
    print(f"Median width {np.median(high - low):.2f}. Model error learned: {learned(stocks):.1f}.")
    print(f"With each region left out, {left_out} hold; with no model error, {without}.")
    print(f"Seconds: median {np.median(times):.1f}, slowest {max(times):.1f}.")


if __name__ == "__main__":
    main()
