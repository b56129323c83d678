"""Tags and surveys as data, and the plan of the study that would settle a status."""

import functools

import numpy as np
import pytest

import sra_desktop
from sra_desktop.assessment.studies import EXTRA_SD, STUDIED, Preposterior
from sra_desktop.models.integrated.advice import parameters
from tests.support import HAKE, ROOT

MACKEREL = ROOT / "parfiles/queensland_practice/school_mackerel.par"
KNOWN = {"reporting": 0.8, "shedding": 0.1, "mortality": 0.1}
SURVEY = "year,stratum,density (kg/km2),area (km2),cv\n1988,N,{0},60000,0.2\n1988,S,{0},40000,0.3\n"


@functools.cache
def hake():
    return sra_desktop.run(HAKE)


def with_table(folder, parfile, section, text, function=sra_desktop.run, **changes):
    (folder / "study.csv").write_text(text)
    name = {"tagging": "tag_file", "swept_area": "survey_file"}[section]
    changes = {f"{section}.{name}": folder / "study.csv"} | changes
    return function(parfile, settings=changes)


def simulated_tags(rng, years, released, harvest_rate, survival):
    """Each tag's fate, by separate arithmetic from the model's."""
    alive, lines = 0, ["year,released,returned"]
    for year in years:
        alive += rng.binomial(released, 1 - KNOWN["mortality"])
        alive = rng.binomial(alive, 1 - KNOWN["shedding"] / 2)
        caught = rng.binomial(alive, harvest_rate)
        lines.append(f"{year},{released},{rng.binomial(caught, KNOWN['reporting'])}")
        alive = rng.binomial(alive - caught, survival * (1 - KNOWN["shedding"] / 2))
    return "\n".join(lines)


@pytest.mark.parametrize("rate", [0.05, 0.2])
@pytest.mark.parametrize(
    ("parfile", "last_year", "survival"), [(HAKE, 1988, 0.8), (MACKEREL, 2018, np.exp(-0.56))]
)
def test_tags_recover_a_simulated_harvest_rate(tmp_path, parfile, last_year, survival, rate):
    years = range(last_year - 3, last_year + 1)
    tags = simulated_tags(np.random.default_rng(1), years, 3000, rate, survival)
    changes = {f"tagging.{name}": value for name, value in KNOWN.items()}
    changes |= {"fit.model_error": 0}
    result = with_table(tmp_path, parfile, "tagging", tags, **changes)
    assert result.converged
    found = result.series["harvest_rate"].estimate[-4:].mean()
    # A pulse at mid-year meets only the fish that have lived through half of M.
    expected = rate / survival**0.5 if parfile == MACKEREL else rate
    assert found == pytest.approx(expected, rel=0.2)


def test_strata_add_up_and_a_surveys_result_moves_the_answer(tmp_path):
    small, large = (
        with_table(tmp_path, HAKE, "swept_area", SURVEY.format(kg)) for kg in (5_000, 60_000)
    )
    index = large.inputs.data.indices[-1]
    assert index.value == pytest.approx([6e6])
    assert index.variance == pytest.approx(np.log1p(2 * 0.12**2))
    assert large.p_overfished + 0.1 < hake().p_overfished < small.p_overfished - 0.1
    assert sra_desktop.evaluate(large).strategies.loop.stock.index.name == "cpue"


def test_reweighting_agrees_with_a_real_refit(tmp_path):
    _, biomass_t, rate = hake().arrays[STUDIED]
    changes = {"swept_area.catchability": 0.5}
    refit = with_table(tmp_path, HAKE, "swept_area", SURVEY.format(7_000), **changes)
    sd = np.sqrt(np.log1p(2 * 0.12**2) + EXTRA_SD**2)
    at_survey = np.log(biomass_t * (1 - rate / 2))
    draws = Preposterior(hake())
    error = np.log(700_000 / 0.5) - at_survey[draws._truths]
    study = draws.after("survey", 1, at_survey, error, np.full(len(error), sd))
    assert abs(refit.p_overfished - hake().p_overfished) > 0.1
    assert study.p_overfished == pytest.approx(refit.p_overfished, abs=0.04)
    interval = refit.quantities["egg_ratio"]
    assert study.interval_width == pytest.approx(interval.high - interval.low, abs=0.04)


@pytest.mark.parametrize("parfile", [HAKE, MACKEREL])
def test_size_zero_changes_nothing_and_the_chance_averages_to_what_it_was(parfile):
    result = hake() if parfile == HAKE else sra_desktop.run(parfile)
    sizes = {"tags": [0, 200, 5000], "tows": [0, 200], "ages": [0, 200], "years": [0, 3]}
    plan = sra_desktop.plan(result, settings={"plan": sizes}).to_dict()
    interval = result.quantities[result.inputs.data.reference.basis]
    assert plan["interval_width"] == pytest.approx(interval.high - interval.low, abs=0.04)
    assert {study["kind"] for study in plan["studies"]} == {"tagging", "survey", "ages", "waiting"}
    for study in plan["studies"]:
        assert study["p_overfished"] == pytest.approx(result.p_overfished, abs=0.02)
        if not study["size"]:
            assert study["interval_width"] == plan["interval_width"]
            assert study["p_settles"] == (result.call != "cannot tell")
    tagging = {s["size"]: s["interval_width"] for s in plan["studies"] if s["kind"] == "tagging"}
    assert tagging[0] > tagging[200] > tagging[5000] > plan["with_size_known"]["interval_width"]


def test_cannot_tell_ends_in_the_plans_own_sentence_and_costs_rank_the_studies():
    plan = sra_desktop.plan(hake(), settings={"plan": {"cost_per_tag": 100, "cost_per_tow": 10}})
    assert "would settle it" in plan.sentences[0]
    assert plan.sentences[0] in hake().summary
    studies = [study for study in plan.to_dict()["studies"] if study["cost"]]
    worth = [study["p_settles"] / study["cost"] for study in studies]
    assert worth == sorted(worth, reverse=True)
    assert studies[0]["kind"] == "survey"


def test_too_few_draws_are_owned_up_to():
    exact = {"swept_area": {"catchability": 1}, "run.target_ess": 400, "priors.msy_t": [1e5, 1e7]}
    result = sra_desktop.run(HAKE, settings=exact)
    assert not sra_desktop.plan(result, settings={"plan.tows": [1]}).warnings
    thin = sra_desktop.Result(**vars(result) | {"diagnostics": {"ess": 150.0}})
    assert "Too few draws carry the weight" in sra_desktop.plan(thin).warnings[0]


@pytest.mark.parametrize(
    ("section", "text", "message"),
    [
        ("tagging", "year,released,returned\n1987,50,20\n1988,0,40", "row 3: more tags have been"),
        ("tagging", "year,released,returned\n1985,50,2\n1988,9,1", "the year before is missing"),
        ("tagging", "year,released,returned\n1989,50,2", "no catch in 1989"),
        ("tagging", "released,returned,year\n50,2,1987\n#REF!,3,1988", "'#REF!', not a number"),
        ("swept_area", "YEAR,DENSITY_KG_KM2,Area Km2,CV\n1988,0,9,0.2", "no fish was found"),
        ("tagging", "year,released,returned\n1988,50,", "returned is empty"),
        ("swept_area", "year,density,area_km2,cv\n1988,5,9,0.2\n1987,6,9,0.2", "What is density"),
        ("swept_area", "year,density_kg_ha,area_ha,cv\n1988,5,9,25", "cv is over 3"),
        ("swept_area", SURVEY.format(9) + "1987,N,9,60000,0.2", "less area is covered in 1987"),
    ],
)
def test_a_faulty_table_gets_one_message(tmp_path, section, text, message):
    with pytest.raises(sra_desktop.InputError) as raised:
        with_table(tmp_path, HAKE, section, text, sra_desktop.load)
    assert message in f"{raised.value} {getattr(raised.value, 'question', '')}"


def test_a_studys_own_scale_is_not_offered_as_a_profile(tmp_path):
    tags, best_fit = "year,released,returned\n2015,500,30", {"run.method": "best_fit"}
    tagged = with_table(tmp_path, MACKEREL, "tagging", tags, **best_fit)
    untagged = sra_desktop.run(MACKEREL, settings=best_fit)
    assert list(parameters(tagged)) == list(parameters(untagged))
