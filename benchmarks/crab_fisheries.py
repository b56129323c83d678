"""The monthly crab model on officers' own kinds of data. Run: python -m benchmarks.crab_fisheries

Simulated fisheries of each kind give its bias and coverage. The real ones have no official answer,
so they give only their fit and hindcast; they are read in place, since their licences differ.
"""

import argparse
import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import sra_desktop
from benchmarks.real_stocks import PUBLIC
from reference.crab_simulation import males_only, random_truth, with_rain
from sra_desktop.models.crab.figures import ABOVE, BELOW
from sra_desktop.models.crab.monthly.outputs import verdicts

WITH_WIDTHS = ("males, widths", "males, four years", "males, rain")
KINDS = (*WITH_WIDTHS, "males, no widths", "both, no widths", "males, tags")
RAIN = {"effect_on_recruitment": 0.3, "effect_on_catchability": 0.15}
F = "mean_fishing_mortality_male"
# Rough values for a tiger prawn, by carapace length.
PRAWN = {
    "biology.natural_mortality": 1.7,
    "biology.growth_k": 2.2,
    "biology.growth_linf_cm": 4.2,
    "biology.first_age_months": 3,
    "fishery.width50_cm": 2.4,
    "fishery.vulnerability_spread_cm": 0.3,
}


def simulated(kind: str, number: int) -> dict[str, tuple[float, bool]]:
    """Each quantity's error and whether its interval holds; and any call, and whether wrong."""
    rng = np.random.default_rng([6, number])
    truth, rain, settings = random_truth(rng, 1996, 2010), None, ""
    truth = replace(truth, effort=truth.effort * rng.lognormal(0.3, 0.5))
    same = replace(truth, catchability=truth.catchability[[1, 1]])
    truth = males_only(truth) if kind.startswith("males") else same
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if "rain" in kind:
            truth, rain = with_rain(truth, rng, *RAIN.values())
            settings = '[covariate]\ncolumn = "rain"\neffect_on = "both"\n'
        if "tags" in kind:
            rate = (truth.catchability[1, truth.step % 12] * truth.effort)[-12:].sum()
            taken = rate / (rate + 1) * -np.expm1(-rate - 1)
            detected = rng.uniform(0.4, 0.9) * rng.uniform(0.8, 1) * rng.uniform(0.9, 0.975)
            rows = f"year,released,returned\n2010,500,{rng.binomial(500, taken * detected)}\n"
            (folder / "tags.csv").write_text(rows, encoding="utf-8")
            settings = '[tagging]\ntag_file = "tags.csv"\n'
        years = 4 if "four" in kind else 15
        parfile = truth.write_logbook(folder, rng, kind in WITH_WIDTHS, settings, rain, years)
        result = sra_desktop.run(parfile)
    rate, verdict = truth.recent_fishing_mortality(min(years, 10))[1], verdicts(result)["male"]
    found = {"converged": (result.seconds, result.converged)}
    for name, true in ({F: rate} | (RAIN if rain is not None else {})).items():
        q = result.quantities[name]
        error = np.log(q.estimate / true) if name == F else q.estimate - true
        found[name] = error, q.low <= true <= q.high
    return found | {"calls": (verdict in (ABOVE, BELOW), verdict == (BELOW if rate > 1 else ABOVE))}


def recovery(count: int) -> None:
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        for kind in KINDS:
            runs = list(pool.map(simulated, [kind] * count, range(count)))
            table = {name: np.array([run[name] for run in runs]).T for name in runs[0]}
            (seconds, converged), (calls, wrong) = table.pop("converged"), table.pop("calls")
            print(
                f"{kind}: {converged.sum():.0f} of {count} converged in a median of "
                f"{np.median(seconds):.1f} s; {calls.sum():.0f} calls, {wrong.sum():.0f} wrong"
            )
            for name, (error, held) in table.items():
                print(
                    f"  {name}: bias {np.median(error):+.2f}, median error "
                    f"{np.median(abs(error)):.2f}, intervals hold {held.sum():.0f}"
                )


def real_tables() -> dict[str, tuple[pd.DataFrame, dict[str, float]]]:
    bay = PUBLIC / "chesapeake_blue_crab_monthly"
    maryland = pd.read_csv(bay / "maryland_landings_days.csv")
    maryland = maryland.groupby(["Year", "Month"]).sum(skipna=False, numeric_only=True)
    maryland = maryland.rename(columns={"POUNDS": "catch_lb", "COUNT OF DAYS": "effort"})
    pounds = pd.read_csv(bay / "virginia_landings_by_water.csv")
    pounds = pounds.groupby(["YEAR_FSHD", "MONTH_FSHD"])["SUM POUNDS"].sum()
    pounds.index = [f"{year}-{month:02.0f}" for year, month in pounds.index]
    trips = pd.read_csv(bay / "virginia_trips_by_gear.csv").groupby("MONTH")["Trips"].sum()
    virginia = pd.DataFrame({"catch_lb": pounds, "effort": trips}).dropna().rename_axis("month")
    prawns = pd.read_csv(PUBLIC / "qld_moreton_bay_prawn_monthly" / "catch_effort_monthly.csv")
    prawns = prawns.iloc[:, :4].set_axis(["month", "year", "catch_kg", "effort"], axis=1)
    return {
        "Maryland crabs": (maryland[["catch_lb", "effort"]].reset_index(), {}),
        "Virginia crabs": (virginia.reset_index(), {}),
        "Moreton Bay prawns": (prawns, PRAWN),
    }


def real() -> None:
    for name, (table, settings) in real_tables().items():
        with tempfile.TemporaryDirectory() as folder:
            table.to_csv(Path(folder, "t.csv"), index=False)
            top = f'format = 1\nmodel = "crab-monthly"\nname = "{name}"\ndatafile = "t.csv"\n'
            Path(folder, "t.par").write_text(top, encoding="utf-8")
            result = sra_desktop.run(Path(folder, "t.par"), settings=settings | {"checks.peels": 8})
        checks = {check.name: check for check in sra_desktop.check(result).checklist.checks}
        sd = result.diagnostics["harvest_scatter"] * result.inputs.data.fishery.errors.log_harvest
        print(f"\n{result.summary}\nConverged: {result.converged}. SD of log residuals: {sd:.2f}.")
        print(checks["mase"].finding, checks["mohn_rho"].finding, sep="\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fisheries", type=int, default=60, help="of each kind")
    if count := parser.parse_args().fisheries:
        recovery(count)
    real()
