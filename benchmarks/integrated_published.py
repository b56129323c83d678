"""The three reports' printed equilibrium results beside ours.

Run: python -m benchmarks.integrated_published
Every number that is typed here is from those reports. Nothing is fitted.
"""

import math
from dataclasses import replace
from pathlib import Path

import sra_desktop
from sra_desktop.core.sheet import Sheet
from sra_desktop.models.dispatch import changed, check
from sra_desktop.parfile.reader import read_parfile

PARFILES = Path(__file__).resolve().parents[1] / "parfiles"
GROWTH = ("young_length_cm", "growth_linf_cm", "growth_k", "length_sd_young_cm", "length_sd_old_cm")
# fmt: off
# M, growth, ln R0, each fleet's selectivity, and FL from TL; then MSY, the yield at 60%, the share
# of unfished at MSY, and unfished spawning biomass.
THREADFIN = {
    "Gulf": (0.325, (37.55, 82.15, 0.2723, 9.04, 19.56), 13.0712,
             ((61.08, 12.75), (70.96, 16.03)), (-1.011, 0.83481), (355, 229, 0.26, 2045)),
    "AR2": (0.3106, (49.58, 102.17, 0.5086, 7.28, 5.46), 10.9441,
            ((49.42, 2), (86.66, 19.57)), (-0.360, 0.83528), (65, 44, 0.25, 481)),
    "AR3": (0.2956, (36.21, 83.76, 0.6287, 3.26, 6.37), 12.2853,
            ((32.23, 2), (32.23, 2)), (-0.360, 0.83528), (125, 89, 0.27, 1228)),
    "AR4": (0.3191, (29.95, 109.64, 0.3156, 9.64, 8.24), 11.0263,
            ((49, 12.63), (60.98, 7.23)), (-2.042, 0.84691), (47, 33, 0.26, 415)),
    "AR5": (0.2952, (38.86, 101.91, 0.2145, 8.98, 8.98), 11.1436,
            ((53.6, 14.12), (71.62, 14.95)), (-2.042, 0.84691), (50, 34, 0.26, 457)),
}
# h, M, K, R0 and MSY
BARRAMUNDI = {
    "h = 0.8": (0.8, 0.26, 0.16, 390_700, 599),
    "h = 0.8, low K": (0.8, 0.33, 0.15, 497_920, 611),
    "h = 0.9": (0.9, 0.21, 0.16, 329_580, 687),
    "M high": (0.92, 0.25, 0.16, 325_190, 642),
    "Ages weighted low": (0.95, 0.20, 0.16, 307_350, 715),
}
# fmt: on


def settled(draft, settings):
    found = sra_desktop.run(check(changed(draft, settings))).quantities
    return {name: quantity.estimate for name, quantity in found.items()}


def threadfin(region, second_share=0.0, **biology):
    mortality, growth, log_r0, fleets, (intercept, slope), _ = THREADFIN[region]
    biology |= dict(zip(GROWTH, growth, strict=True)) | {"natural_mortality": mortality}
    biology |= {"total_length_slope": 1 / slope, "total_length_intercept_cm": -intercept / slope}
    settings = {f"biology.{name}": value for name, value in biology.items()}
    settings["recruitment.unfished_recruits"] = math.exp(log_r0)
    for i, (length50, width) in enumerate(fleets, 1):
        settings |= {f"fleets[{i}].length50_cm": length50, f"fleets[{i}].width_cm": width}
    if region != "Gulf":
        settings["fleets[2].age_range"] = None
    row = ("2019", str(1 - second_share), str(second_share))
    shares = {("datafile",): Sheet(("year", "catch_south_t", "catch_north_t"), (row,))}
    draft = read_parfile(PARFILES / "published" / "king_threadfin_gulf.par")
    return settled(replace(draft, tables=shares), settings)


def barramundi(scenario, mesh_cm):
    steepness, mortality, k, recruits, _ = BARRAMUNDI[scenario]
    settings = {
        "run.method": "equilibrium",
        "recruitment.steepness": steepness,
        "recruitment.unfished_recruits": recruits,
        "biology.natural_mortality": mortality,
        "biology.growth_k": k,
        "gear_changes[2].mesh_cm": mesh_cm,
        # These three have no bearing on an equilibrium.
        "fleets[1].catchability": 1e-5,
        "fleets[1].catchability_increase": 0,
        "fleets[1].catch_sd_t": 50,
    }
    return settled(read_parfile(PARFILES / "queensland_practice" / "gulf_barramundi.par"), settings)


def beside(ours, theirs):
    return f"{ours:,.0f} ({ours / theirs - 1:+.0%})"


def yields(ours, msy, at_60):
    return msy, beside(ours["msy_t"], msy), at_60, beside(ours["yield_at_target_t"], at_60)


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |")


def main():
    draft = read_parfile(PARFILES / "published" / "school_mackerel.par")
    other = draft.get(("compare", "scenarios", 0, "settings"))
    row("Mackerel", "MSY", "Ours", "At 60%", "Ours", "Our MSY with lengths at whole ages")
    for name, settings, msy, at_60 in ("M = 0.56", {}, 119, 95), ("M = 0.59", other, 104, 84):
        ours, whole = (
            settled(draft, settings | s) for s in ({}, {"biology.lengths_at": "whole_ages"})
        )
        row(name, *yields(ours, msy, at_60), beside(whole["msy_t"], msy))
    row("Threadfin", "MSY", "Ours", "At 60%", "Ours", "Stock at MSY", "Ours", "Unfished", "Ours")
    for region, (*_, (msy, at_60, level, unfished)) in THREADFIN.items():
        ours = threadfin(region)
        row(
            region,
            *yields(ours, msy, at_60),
            *(f"{level:.0%}", f"{ours['stock_ratio_at_msy']:.0%}", f"{unfished:,}"),
            beside(ours["unfished_spawning_biomass_t"], unfished),
        )
    row("Threadfin MSY", "Catch split evenly", "Lmin at age 0", "Lmin at 1.5", "Lmax at age 10")
    for region, (*_, (msy, *_)) in THREADFIN.items():
        readings = ({"second_share": 0.5}, {"young_age": 0}, {"young_age": 1.5}, {"old_age": 10})
        row(region, *(beside(threadfin(region, **reading)["msy_t"], msy) for reading in readings))
    row("Barramundi", "MSY", "Ours, 20.32 cm mesh", "Ours, 16.51 cm mesh")
    for name, (*_, msy) in BARRAMUNDI.items():
        row(name, msy, *(beside(barramundi(name, mesh)["msy_t"], msy) for mesh in (20.32, 16.51)))


if __name__ == "__main__":
    main()
