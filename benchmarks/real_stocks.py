"""Our results against full assessments of real stocks. Run: python -m benchmarks.real_stocks

Each stock goes from its bare parfile through `suggest` and one run, with its call. The stocks are
read in place, since most state no licence. For the last column, each is then carried to the
integrated model as the window's button does it, and goes through that model's `suggest` and MCMC,
to an ESS of 400 on one core.
"""

import argparse
import functools
import itertools
import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import sra_desktop
from benchmarks.capped import capped
from sra_desktop.core.call import CANNOT_TELL, OVERFISHED
from sra_desktop.core.inputs import DATAFILE, Draft
from sra_desktop.core.result import Result
from sra_desktop.models import dispatch
from sra_desktop.models.save import open_draft
from sra_desktop.models.sra.handoff import as_integrated

STOCKS = Path(__file__).resolve().parents[2] / "shared" / "public-data" / "assessed_stocks"
THRESHOLD = 0.4
MOST_SECONDS = 120  # for the integrated model; a run that is stopped counts as it stands


@dataclass(frozen=True)
class Outcome:
    """One stock's result beside its official depletion."""

    name: str
    region: str
    official: float
    estimate: float
    low: float
    high: float
    spawning_biomass_ratio: float
    p_overfished: float
    call: str
    hangs_on: tuple[str, ...]
    converged: bool
    seconds: float

    @property
    def overfished(self) -> bool:
        return self.official < THRESHOLD

    @property
    def called(self) -> bool:
        return self.call != CANNOT_TELL

    @property
    def called_wrongly(self) -> bool:
        return self.called and (self.call == OVERFISHED) != self.overfished


def suggested(parfile: Path, cut: int = 0) -> Draft:
    draft = open_draft(parfile)
    sheet = draft.tables[DATAFILE]
    draft = draft.with_table(DATAFILE, sheet.edited(sheet.header, sheet.rows[: -cut or None]))
    return dispatch.suggested(draft)


def integrated(result: Result) -> Result:
    draft = dispatch.suggested(as_integrated(result, result.inputs.draft))
    draft = dispatch.changed(draft, {"run.seed": result.seed, "run.target_ess": 400})
    return capped(dispatch.check(draft), MOST_SECONDS, threads=1)


def assess(parfile: Path, cut: int, seed: int, model: str = "sra") -> Outcome:
    official = json.loads(parfile.with_name("official.json").read_text(encoding="utf-8"))
    result = sra_desktop.run(dispatch.check(suggested(parfile, cut)), seed=seed)
    result = integrated(result) if model == "integrated" else result
    year, found = result.series["egg_ratio"].year[-1], result.quantities["egg_ratio"]
    return Outcome(
        parfile.stem,
        official.get("region", "US west coast"),
        official["depletion_series"][str(year)] if cut else official["depletion"],
        *(found.estimate, found.low, found.high),
        *(result.quantities["spawning_biomass_ratio"].estimate, result.p_overfished),
        result.call or CANNOT_TELL,
        result.hangs_on or (),
        result.converged,
        result.seconds,
    )


def scores(outcomes: list[Outcome]) -> dict[str, str]:
    error = np.array([100 * (o.estimate - o.official) for o in outcomes])
    by_biomass = [100 * abs(o.spawning_biomass_ratio - o.official) for o in outcomes]
    missed = [o for o in outcomes if o.overfished and o.p_overfished <= 0.1]
    brier = np.mean([(o.p_overfished - o.overfished) ** 2 for o in outcomes])
    return {
        "Stocks": f"{len(outcomes)}",
        "Of them, below 40%": f"{sum(o.overfished for o in outcomes)}",
        "Median error in depletion, points": f"{np.median(abs(error)):.1f}",
        "The same, by spawning biomass in place of eggs": f"{np.median(by_biomass):.1f}",
        "Median bias": f"{np.median(error):+.1f}",
        "95% intervals that hold the official value": (
            f"{sum(o.low <= o.official <= o.high for o in outcomes)}"
        ),
        "Brier score of the chance overfished": f"{brier:.3f}",
        'Overfished, given 10% or less, with no "cannot tell"': f"{sum(o.called for o in missed)}",
        'Calls other than "cannot tell"': f"{sum(o.called for o in outcomes)}",
        "Wrong calls": f"{sum(o.called_wrongly for o in outcomes)}",
        "Converged": f"{sum(o.converged for o in outcomes)}",
        "Median seconds": f"{np.median([o.seconds for o in outcomes]):.1f}",
        "Slowest": f"{max(o.seconds for o in outcomes):.1f}",
    }


def print_table(columns: dict[str, list[Outcome]]) -> None:
    scored = [scores(outcomes) for outcomes in columns.values()]
    print(f"\n| | {' | '.join(columns)} |\n|{'---|' * (len(columns) + 1)}")
    for row in scored[0]:
        print(f"| {row} | {' | '.join(column[row] for column in scored)} |")


def line(o: Outcome) -> str:
    return (
        f"{o.name:22} official {o.official:.2f}, ours {o.estimate:.2f} ({o.low:.2f} to "
        f"{o.high:.2f}), chance {o.p_overfished:4.0%}, {o.seconds:4.1f} s, {o.call}"
        + " WRONG" * o.called_wrongly
        + f" ({', '.join(o.hangs_on)})" * bool(o.hangs_on)
        + ", not converged" * (not o.converged)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=STOCKS)
    parser.add_argument("--cuts", type=int, nargs="*", default=[0, 10, 20], help="years taken off")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument("--sra-only", action="store_true", help="skip the slow last column")
    asked = parser.parse_args()
    if not (parfiles := sorted(asked.folder.glob("*/*.par"))):
        parser.error(f"{asked.folder} holds no folders of stocks")
    columns: dict[str, list[Outcome]] = {}
    studies = [(*pair, "sra") for pair in itertools.product(asked.cuts, asked.seeds)]
    for cut, seed, model in studies + [(0, asked.seeds[0], "integrated")] * (not asked.sra_only):
        title = f"Cut {cut} years earlier" if cut else "Whole series"
        title = "Integrated model" if model == "integrated" else title
        title += f", seed {seed}" * (len(asked.seeds) > 1)
        print(f"\n{title}")
        each = functools.partial(assess, cut=cut, seed=seed, model=model)
        with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
            for outcome in (map if model == "sra" else pool.map)(each, parfiles):
                columns.setdefault(title, []).append(outcome)
                print(line(outcome), flush=True)
    print_table(columns)
    first = next(iter(columns.values()))
    if len(regions := sorted({o.region for o in first})) > 1:
        print_table({f"Without {r}": [o for o in first if o.region != r] for r in regions})


if __name__ == "__main__":
    main()
