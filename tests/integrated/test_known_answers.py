"""Against the Queensland reports, and against Stock Synthesis."""

import csv
import math

import numpy as np
import pytest

import sra_desktop
from sra_desktop.engine.integrated.outcomes import YIELD, outcomes_of
from sra_desktop.engine.integrated.stock import SPAWNING
from sra_desktop.models.integrated.outputs import LABELS
from sra_desktop.plots.layout import quantity_table
from tests.integrated.support import stock
from tests.support import ROOT, SHARED, needs_shared

SIMPLE = SHARED / "public-data" / "ss3_simple"


@pytest.mark.parametrize(
    ("name", "msy_t", "band"),
    [
        ("school_mackerel", 119, 0.12),
        ("king_threadfin_gulf", 355, 0.05),
        ("king_threadfin_ar3", 125, 0.05),
        ("king_threadfin_ar5", 50, 0.05),
    ],
)
def test_the_published_parameters_give_the_published_msy_and_no_status(name, msy_t, band):
    result = sra_desktop.run(ROOT / "parfiles" / "published" / f"{name}.par")
    assert result.quantities["msy_t"].estimate == pytest.approx(msy_t, rel=band)
    assert "harvest_ratio" not in result.quantities
    assert "say nothing of the stock's status" in result.summary
    assert quantity_table(result, LABELS, "").header == ("Quantity", "Estimate")


@pytest.mark.parametrize(
    ("region", "tonnes"), [("gulf", 2045), ("ar2", 481), ("ar3", 1228), ("ar4", 415), ("ar5", 457)]
)
def test_each_threadfin_region_has_the_published_unfished_spawning_biomass(region, tonnes):
    result = sra_desktop.run(ROOT / "parfiles" / "published" / f"king_threadfin_{region}.par")
    found = result.quantities["unfished_spawning_biomass_t"].estimate
    assert found == pytest.approx(tonnes, rel=0.03)


def rows(name):
    with (SIMPLE / f"reference_{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def simple_settings(p):
    """Stock Synthesis counts thousands of recruits, and its second length is at age 25."""
    length50 = p["Mat50%_Fem_GP_1"]
    return {
        "fleets": [
            {
                "name": "fishery",
                "length50_cm": p["Size_inflection_FISHERY1(1)"],
                "width_cm": p["Size_95%width_FISHERY1(1)"],
            }
        ],
        "biology": {
            "natural_mortality": p["NatM_p_1_Fem_GP_1"],
            "growth_k": p["VonBert_K_Fem_GP_1"],
            "young_length_cm": p["L_at_Amin_Fem_GP_1"],
            "growth_linf_cm": p["L_at_Amax_Fem_GP_1"],
            "old_age": 25,
            "length_cv": p["CV_young_Fem_GP_1"],
            "weight_kg_at_100cm": p["Wtlen_1_Fem_GP_1"] * 100 ** p["Wtlen_2_Fem_GP_1"],
            "weight_exponent": p["Wtlen_2_Fem_GP_1"],
            "max_age": 40,
            "maturity_length50_cm": length50,
            "maturity_length95_cm": length50 - math.log(19) / p["Mat_slope_Fem_GP_1"],
        },
        "males": {"growth_k": p["VonBert_K_Mal_GP_1"], "growth_linf_cm": p["L_at_Amax_Mal_GP_1"]},
        "recruitment": {
            "steepness": p["SR_BH_steep"],
            "unfished_recruits": 1000 * math.exp(p["SR_LN(R0)"]),
            "sd": p["SR_sigmaR"],
            "bias_correction": "full",
        },
    }


@needs_shared
def test_at_the_estimates_of_stock_synthesis_the_history_and_msy_are_its_own():
    p = {row["label"]: float(row["value"]) for row in rows("parameters")}
    history = [row for row in rows("timeseries") if row["era"] == "TIME"]
    theirs = {
        name: np.array([float(row[name]) for row in history])
        for name in history[0]
        if name in ("year", "observed_catch", "spawning_biomass", "F_fleet1")
    }
    inputs = stock(
        simple_settings(p), year=theirs["year"], catch=theirs["observed_catch"], cpue=None
    )
    normals = [p[f"Main_RecrDev_{year:.0f}"] / p["SR_sigmaR"] for year in theirs["year"]]
    ours = outcomes_of(inputs.data.model, np.array(normals)[:, None]).regions[0]
    spawners = ours.ratio[SPAWNING, :, 0] * ours.unfished[SPAWNING, 0]
    assert len(spawners) == 31
    assert spawners == pytest.approx(theirs["spawning_biomass"], rel=0.02)
    assert ours.total_rate[:, 0] == pytest.approx(theirs["F_fleet1"], rel=0.02)
    msy = {row["label"]: float(row["value"]) for row in rows("msy_quantities")}
    assert ours.at_msy[YIELD, 0] == pytest.approx(msy["Dead_Catch_MSY"], rel=0.03)
    assert ours.at_msy[SPAWNING, 0] == pytest.approx(msy["B_MSY/SSB_unfished"], rel=0.03)
