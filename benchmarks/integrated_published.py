"""The three reports' printed equilibrium results beside ours.

Run: python -m benchmarks.integrated_published
Every number that is typed here is from those reports. Nothing is fitted.
"""

from dataclasses import replace
from pathlib import Path

import sra_desktop
from sra_desktop.core.inputs import DATAFILE
from sra_desktop.models.dispatch import changed, check
from sra_desktop.models.save import open_draft

PARFILES = Path(__file__).resolve().parents[1] / "parfiles"
# MSY, the yield at 60%, the share of unfished at MSY, and unfished spawning biomass.
THREADFIN = {
    "Gulf": (355, 229, 0.26, 2045),
    "AR2": (65, 44, 0.25, 481),
    "AR3": (125, 89, 0.27, 1228),
    "AR4": (47, 33, 0.26, 415),
    "AR5": (50, 34, 0.26, 457),
}
# Table 4's h, M, K and R0; the MSY of that best fit, where the report gives it; and Table 5's 20th,
# 50th and 80th percentiles of MSY.
BARRAMUNDI = {
    "h = 0.8": (0.8, 0.26, 0.16, 390_700, 599, (540, 582, 633)),
    "h = 0.8, low K": (0.8, 0.33, 0.15, 497_920, 611, (569, 610, 661)),
    "h = 0.9": (0.9, 0.21, 0.16, 329_580, 687, (546, 595, 643)),
    "M high": (0.92, 0.25, 0.16, 325_190, 642, (583, 618, 654)),
    "Ages weighted low": (0.95, 0.20, 0.16, 307_350, 715, (571, 609, 654)),
    "Base": (0.95, 0.20, 0.16, 297_770, None, (595, 634, 678)),
    "M low": (0.98, 0.10, 0.16, 185_170, None, (513, 544, 588)),
    "Ages weighted high": (0.95, 0.20, 0.16, 288_710, None, (602, 637, 678)),
    "Low K": (0.96, 0.20, 0.15, 283_150, None, (568, 608, 662)),
    "Every catch fitted": (1.0, 0.25, 0.15, 265_380, None, (502, 531, 558)),
    "h = 0.7": (0.7, 0.31, 0.16, 537_510, None, (537, 579, 631)),
    "h = 0.6": (0.6, 0.35, 0.16, 835_470, None, (515, 578, 692)),
    "h = 0.5": (0.5, 0.39, 0.16, 1_980_400, None, (707, 1457, 2507)),
    "Base, by the key": (0.9, 0.20, 0.16, 313_630, None, (602, 639, 682)),
    "Ages weighted low, by the key": (0.9, 0.20, 0.16, 330_140, None, (611, 656, 708)),
    "h = 0.8, by the key": (0.8, 0.26, 0.16, 455_570, None, (584, 725, 1328)),
}


def settled(draft, settings):
    found = sra_desktop.run(check(changed(draft, settings))).quantities
    return {name: quantity.estimate for name, quantity in found.items()}


def threadfin(region, second_share=None):
    draft = open_draft(PARFILES / "published" / f"king_threadfin_{region.lower()}.par")
    if second_share is not None and len((sheet := draft.tables[DATAFILE]).header) > 2:
        row = ("2019", str(1 - second_share), str(second_share))
        draft = replace(draft, tables={DATAFILE: sheet.edited(sheet.header, [row])})
    return settled(draft, {})


def barramundi(scenario):
    steepness, mortality, k, recruits, *_ = BARRAMUNDI[scenario]
    settings = {
        "run.method": "equilibrium",
        "recruitment.steepness": steepness,
        "recruitment.unfished_recruits": recruits,
        "biology.natural_mortality": mortality,
        "biology.growth_k": k,
        # The report averages over each year of age, and has no spread of lengths at an age.
        "biology.lengths_at": "over_the_year",
        "biology.length_cv": 0.01,
        # These three have no bearing on an equilibrium.
        "fleets[1].catchability": 1e-5,
        "fleets[1].catchability_increase": 0,
        "fleets[1].catch_sd_t": 50,
    }
    return settled(open_draft(PARFILES / "queensland_practice" / "gulf_barramundi.par"), settings)


def beside(ours, theirs):
    return f"{ours:,.0f} ({ours / theirs - 1:+.0%})"


def yields(ours, msy, at_60):
    return msy, beside(ours["msy_t"], msy), at_60, beside(ours["yield_at_target_t"], at_60)


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |")


def main():
    draft = open_draft(PARFILES / "published" / "school_mackerel.par")
    other = draft.get(("compare", "scenarios", 0, "settings"))
    row("Mackerel", "MSY", "Ours", "At 60%", "Ours", "Our MSY with lengths at whole ages")
    for name, settings, msy, at_60 in ("M = 0.56", {}, 119, 95), ("M = 0.59", other, 104, 84):
        ours, whole = (
            settled(draft, settings | s) for s in ({}, {"biology.lengths_at": "whole_ages"})
        )
        row(name, *yields(ours, msy, at_60), beside(whole["msy_t"], msy))
    row("Threadfin", "MSY", "Ours", "At 60%", "Ours", "Stock at MSY", "Ours", "Unfished", "Ours")
    for region, (msy, at_60, level, unfished) in THREADFIN.items():
        ours = threadfin(region)
        row(
            region,
            *yields(ours, msy, at_60),
            *(f"{level:.0%}", f"{ours['stock_ratio_at_msy']:.0%}", f"{unfished:,}"),
            beside(ours["unfished_spawning_biomass_t"], unfished),
        )
    row("Threadfin MSY, with the second fleet's share at", "0", "0.25", "0.5", "0.75")
    for region, (msy, *_) in THREADFIN.items():
        row(region, *(beside(threadfin(region, s)["msy_t"], msy) for s in (0, 0.25, 0.5, 0.75)))
    row("Barramundi", "Their best fit", "Their median (20 to 80%)", "Ours", "On each")
    for name, (*_, best, (low, median, high)) in BARRAMUNDI.items():
        ours = barramundi(name)["msy_t"]
        gaps = ", ".join(f"{ours / theirs - 1:+.0%}" for theirs in (best, median) if theirs)
        row(name, best or "", f"{median:,} ({low:,} to {high:,})", f"{ours:,.0f}", gaps)


if __name__ == "__main__":
    main()
