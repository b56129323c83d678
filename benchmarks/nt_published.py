"""The NT report's deterministic results beside ours. Run: python -m benchmarks.nt_published

Each practice stock is run at the R0 of Table 4 in Grubert et al. (2013), read as millions of fish.
Its catches are sketched, and its vulnerability assumed. Nothing is fitted.
"""

from pathlib import Path

import numpy as np

import sra_desktop
from scripts.make_nt_practice import STOCKS as PRACTICE

FOLDER = Path(__file__).resolve().parents[1] / "parfiles" / "nt_practice"
# R0 in millions; then the report's biomass / unfished, and U / Umsy.
STOCKS = {
    "spanish_mackerel": (2.55, 0.79, 0.21),
    "grey_mackerel_west": (6.0, 0.81, 0.12),
    "grey_mackerel_gulf": (2.9, 0.74, 0.26),
    "common_blacktip_shark": (0.82, 0.81, 0.19),
    "australian_blacktip_shark": (1.8, 0.90, 0.12),
    "spot_tail_shark": (0.9, 0.93, 0.13),
    "black_jewfish": (0.2, 0.62, 0.33),
    "golden_snapper": (0.2, 0.25, 0.77),
}
YEARS_LATER = (0, 1, 2, 3, 4)  # than the assumed ages of first capture


def deterministic(name, later):
    parfile = FOLDER / f"{name}.par"
    gear = sra_desktop.load(parfile).settings.vulnerability
    settings = {
        "assumptions": "original",
        "run.method": "deterministic",
        "deterministic.unfished_recruits": 1e6 * STOCKS[name][0],
        "biology.weight_kg_at_100cm": round(1000 * PRACTICE[name].alw),  # Table 4's, as R0 is
        "vulnerability.age50": gear.age50 + later,
        "vulnerability.age95": gear.age95 + later,
        "sectors": [],  # the report counts no deaths of released fish
        "packages": [],
    }
    return sra_desktop.run(sra_desktop.load(parfile, settings=settings))


def steady_biomass(result, rate):
    """Vulnerable biomass / unfished, at equilibrium under this harvest rate."""
    by_age, found = result.inputs.data.by_age, result.quantities
    caught, compensation = by_age.selections[-1].caught, found["compensation_ratio"].estimate

    def per_recruit(u):
        survival = found["survival"].estimate * (1 - u * caught)
        alive = np.cumprod(np.r_[1, survival[:-1]])
        alive[-1] /= 1 - survival[-1]
        return np.array([alive @ by_age.eggs, alive @ (caught * by_age.weight_t)])

    eggs, biomass = per_recruit(rate) / per_recruit(0)
    return biomass * (compensation - 1 / eggs) / (compensation - 1)


def exterminating_rate(result):
    """The least harvest rate under which the stock dies out, or 1 if none does."""
    rates = np.linspace(0.001, 1, 1000)
    return next((rate for rate in rates if steady_biomass(result, rate) <= 0), 1.0)


def main():
    print(
        "| Stock | Biomass, theirs and ours | U / Umsy, theirs and ours | Ours, if first caught "
        "1 to 4 years older | Umsy, implied and ours | Steady biomass at their U / Umsy | "
        "Our U over the rate that exterminates |"
    )
    for name, (_, biomass, ratio) in STOCKS.items():
        results = [deterministic(name, later) for later in YEARS_LATER]
        found = [{n: q.estimate for n, q in result.quantities.items()} for result in results]
        steady = [steady_biomass(r, ratio * f["umsy"]) for r, f in zip(results, found, strict=True)]
        ours, older = found[0], ", ".join(f"{f['harvest_ratio']:.2f}" for f in found[1:])
        print(
            f"| {results[0].name} | {biomass:.0%}, {ours['vulnerable_biomass_ratio']:.0%} | "
            f"{ratio:.2f}, {ours['harvest_ratio']:.2f} | {older} | "
            f"{ours['harvest_rate'] / ratio:.2f}, {ours['umsy']:.2f} | "
            f"{min(steady):.0%} to {max(steady):.0%} | "
            f"{ours['harvest_rate'] / exterminating_rate(results[0]):.2f} |"
        )


if __name__ == "__main__":
    main()
