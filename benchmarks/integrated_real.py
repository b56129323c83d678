"""The integrated model on Stock Synthesis data files. Run: python -m benchmarks.integrated_real

Each file is imported, given the biology of its control file, and fitted
by the best fit. The files are from NOAA Fisheries' test models (CC0), and are read in place.
"""

import json
from pathlib import Path

import sra_desktop
from sra_desktop.models import dispatch, save
from sra_desktop.models.yearly.tables import described

MODELS = Path(__file__).resolve().parents[2] / "shared" / "public-data" / "ss3_models"
NAMES = (
    *("natural_mortality", "growth_k", "young_age", "young_length_cm", "old_age", "growth_linf_cm"),
    *("length_cv", "weight_kg_at_100cm", "weight_exponent"),
    *("maturity_length50_cm", "maturity_length95_cm"),
)
# The biology; steepness and the SD of recruitment; other settings; and fleets without samples.
STOCKS = {
    "kelp_greenling_2015/BC_dat.ss": (
        (0.36, 0.261, 1, 25.09, 11, 36.46, 0.105, 18.03, 3.211, 29.34, 32.28),
        (0.7, 0.65),
        {"fleets[3].selectivity": "dome", "fleets[4].selectivity": "dome"},
        {6: "Commercial", 7: "Ocean", 8: "Ocean"},
    ),
    # Its growth is a line that stops at 176 cm, and at 121 cm for males: these curves are near it.
    "big_skate_2019/BSKT2019_data.ss": (
        (0.449, 0.04, 0, 20.08, 20, 200, 0.08, 7.236, 2.9925, 148.2, 170.6),
        (0.4, 0.3),
        {"males.growth_k": 0.12, "males.growth_linf_cm": 135, "fleets[1].selectivity": "dome"}
        | {"fleets[5].selectivity": "dome", "fleets[6].selectivity": "dome"},
        {2: "Fishery_current", 3: "Fishery_current"},
    ),
    # Its M falls with age from 0.34 to 0.20. The weight of a recreational fish is our guess.
    "vermilion_snapper/vermilion.dat": (
        (0.25, 0.3254, 0.5, 11.83, None, 34.4, 0.2535, 14.87, 2.916, 14.09, 19.22),
        (0.73, 0.3),
        {"reading.mean_weight_kg": 0.5, "fleets[8].selectivity": "dome"},
        {4: "REC", 5: "REC", 6: "REC"},
    ),
}


def fitted(path, biology, recruitment, settings, twins):
    draft = dispatch.changed(save.new_draft("integrated"), {"datafile": path})
    settings = settings | {f"biology.{n}": value for n, value in zip(NAMES, biology, strict=True)}
    settings |= dict(zip(("recruitment.steepness", "recruitment.sd"), recruitment, strict=True))
    settings |= {f"fleets[{i}].same_selectivity_as": name for i, name in twins.items()}
    settings |= {"run.method": "best_fit", "run.starts": 2, "status.share_of": "eggs"}
    draft = dispatch.changed(described(draft, afresh=True), settings)
    return sra_desktop.run(dispatch.check(draft))


def main():
    print("| Stock | Official depletion | Ours | Official MSY | Ours | Converged | Seconds |")
    for name, stock in STOCKS.items():
        path = MODELS / name
        official = json.loads(path.with_name("official.json").read_text(encoding="utf-8"))
        result = fitted(path, *stock)
        level, msy = result.quantities["egg_ratio"], result.quantities["msy_t"]
        print(
            f"| {path.parent.name} | {official['depletion']:.0%} | {level.estimate:.0%} "
            f"({level.low:.0%} to {level.high:.0%}) | "
            f"{official['value_and_sd']['Dead_Catch_MSY'][0]:,.0f} | {msy.estimate:,.0f} "
            f"({msy.low:,.0f} to {msy.high:,.0f}) | {result.converged} | {result.seconds:.0f} |"
        )
        print(*(f"    {warning[:200]}" for warning in result.warnings), sep="\n")


if __name__ == "__main__":
    main()
