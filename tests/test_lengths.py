"""The length-only model, and SPR in the yearly models."""

import numpy as np
import pytest

import sra_desktop
from reference.length_simulation import Fishery
from sra_desktop.engine.inference.importance import adapted_sample
from sra_desktop.engine.length_spr import CLASSES, Fish, Stock
from sra_desktop.models import dispatch
from sra_desktop.models.sra.handoff import as_integrated
from sra_desktop.util.errors import InputError, Question
from tests.files.test_used_part import cut_down
from tests.support import ROOT, command, fit, strict

BIOLOGY = """natural_mortality = 0.3
growth_k = 0.2
growth_linf_cm = 80
maturity_length50_cm = 44
maturity_length95_cm = 50
"""
EXACT = {"fit.dome": "none", "fit.model_error": 0}


def parfile(folder, rows, header="length_cm", biology=BIOLOGY):
    (folder / "fish.csv").write_text("\n".join([header, *map(str, rows)]), encoding="utf-8")
    head = 'format = 1\nmodel = "length-only"\ndatafile = "fish.csv"\n[biology]\n'
    (folder / "fish.par").write_text(head + biology, encoding="utf-8")
    return folder / "fish.par"


@pytest.fixture(scope="module")
def lengths():
    return Fishery().sample(1000, 1)[0].round(1)


def test_counts_by_sex_add_up(tmp_path, lengths):
    edge, count = np.unique(lengths // 4 * 4, return_counts=True)
    pooled = sra_desktop.run(parfile(tmp_path, map("{},{}".format, edge, count), "length_cm,count"))
    rows = map("{},{},{},{}".format, edge, count // 3, count - count // 3, count)
    by_sex = sra_desktop.run(parfile(tmp_path, rows, "Length (cm),Females,Males,Total"))
    assert by_sex.quantities["spr"] == pooled.quantities["spr"]
    cut_down(by_sex.inputs.draft)


def test_columns_by_sex_beside_a_count_are_asked_about(tmp_path):
    rows = [f"{30 + 4 * i},90,{40 + i},{50 - i}" for i in range(8)] + ["62,9,33%,6"]
    with pytest.raises(InputError, match="Females") as raised:
        sra_desktop.run(parfile(tmp_path, rows, "length_cm,count,Females,Males"))
    assert isinstance(raised.value, Question)


def test_a_wide_table_of_midpoints_is_asked_about(tmp_path, lengths):
    edge, count = np.unique(lengths // 5 * 5, return_counts=True)
    by_edge = sra_desktop.run(
        parfile(tmp_path, map("{},{}".format, edge, 2 * count), "length_cm,count")
    )
    rows = map("{},{},{}".format, edge + 2.5, count, count)
    path = parfile(tmp_path, rows, "Length,2021,2022")
    with pytest.raises(InputError, match="may not be their bins' lower edges"):
        sra_desktop.run(path)
    result = sra_desktop.run(path, settings={"reading.tables.datafile.length_bins": "midpoints"})
    assert result.inputs.data.lower_cm.tolist() == by_edge.inputs.data.lower_cm.tolist()


def test_spr_is_that_of_the_beta_function_where_all_are_caught():
    """With M / K = 1 and eggs as L^3, eggs per recruit are B(4, Z / K) / K: 1/4, or 1/20 at 2M."""
    edge = np.linspace(0, 1.5, CLASSES + 1)
    weight = ((edge[1:] + edge[:-1]) / 2) ** 3
    fish = Fish(edge, weight, weight, np.ones(CLASSES))
    stock = Stock(*np.array([[1.0], [0.01], [0.1], [1.0], [1.0], [1e-6], [1.0]]))
    spr, yield_per_recruit = fish.per_recruit(stock, np.ones((1, CLASSES)))
    assert spr[0] == pytest.approx(0.2, abs=0.005)
    assert yield_per_recruit[0] == pytest.approx(1 / 20, abs=0.001)


def test_importance_sampling_finds_a_known_posterior():
    def log_likelihood(points):
        return -0.5 * ((points[0] + points[1] - 3) / 0.2) ** 2

    draws, ess = adapted_sample(log_likelihood, 3, np.random.default_rng(1))
    assert ess > 600
    assert draws.mean(axis=1) == pytest.approx([3 / 2.04, 3 / 2.04, 0], abs=0.1)
    assert draws.std(axis=1) == pytest.approx([0.714, 0.714, 1], abs=0.08)


@pytest.mark.parametrize(("f_over_m", "length50_cm"), [(0.5, 40), (1, 30), (2, 40), (3, 50)])
def test_a_simulated_fishery_is_recovered(tmp_path, f_over_m, length50_cm):
    fish, spr = Fishery(f_over_m, length50_cm, 1.2 * length50_cm).sample(3000, 2)
    path = parfile(tmp_path, fish.round(1))
    exact, usual = (sra_desktop.run(path, settings=each) for each in (EXACT, {}))
    assert exact.converged
    assert exact.quantities["spr"].estimate == pytest.approx(spr, abs=0.06)
    assert exact.quantities["f_over_m"].estimate == pytest.approx(f_over_m, rel=0.25)
    assert exact.quantities["length50_cm"].estimate == pytest.approx(length50_cm, abs=1.5)
    wide, narrow = usual.quantities["spr"], exact.quantities["spr"]
    assert wide.low < narrow.low < spr < narrow.high < wide.high
    assert (np.diff(exact.arrays["spr_by_limit"][0]) >= -1e-9).all()


def test_bins_and_single_fish_in_any_unit_agree(tmp_path, lengths):
    single = sra_desktop.run(parfile(tmp_path, lengths)).quantities["spr"]
    in_mm = sra_desktop.run(parfile(tmp_path, (10 * lengths).round(), "Fork length (mm)"))
    bins, counts = np.unique(lengths // 2 * 2, return_counts=True)
    rows = [f"2020,{cm},{count}" for cm, count in zip(bins, counts, strict=True)]
    binned = sra_desktop.run(parfile(tmp_path, rows, "year,length_cm,count"))
    assert in_mm.quantities["spr"] == single
    assert binned.quantities["spr"].estimate == pytest.approx(single.estimate, abs=0.03)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda fish: fish[:30], "only 30 fish"),
        (lambda fish: fish * 2, "longer than L∞"),
        (lambda fish: np.append(fish, 850), "over twice L∞"),
        (lambda fish: (fish / 2.54).round(1), "hardly a fish has reached maturity"),
        (lambda fish: (fish / 10).round(1), "no fish is over"),
    ],
)
def test_lengths_that_cannot_be_fitted_get_no_number(tmp_path, lengths, change, words):
    with pytest.raises(InputError, match=words):
        sra_desktop.run(parfile(tmp_path, change(lengths)))


def test_old_samples_are_not_pooled_with_new_ones(tmp_path, lengths):
    rows = [f"{2022 if i < 100 else 2005},{cm}" for i, cm in enumerate(lengths)]
    assert sra_desktop.load(parfile(tmp_path, rows, "year,length_cm")).data.count.sum() == 100


def test_total_lengths_are_not_set_against_growth_by_fork_length(tmp_path, lengths):
    with pytest.raises(InputError, match="growth is by fork length"):
        sra_desktop.load(parfile(tmp_path, lengths, "TL (cm)", 'species = "Grey mackerel"'))


def test_a_sheet_and_a_species_give_spr_on_the_command_line(tmp_path):
    example = ROOT / "parfiles/data_tools/measured_fish.par"
    found = strict(command("run", example, "--json", "--out", tmp_path).stdout)["quantities"]
    assert list(tmp_path.glob("*.docx"))
    assert found["spr"]["low"] < 0.3 < found["spr"]["high"]
    assert found["length50_cm"]["estimate"] == pytest.approx(85, abs=4)


def test_the_yearly_models_agree_on_spr_and_it_matches_their_steepness():
    known = {"recruitment.sd": 0, "recruitment.steepness": 0.7, "biology.natural_mortality": 0.2}
    sra = fit(known | {"priors.umsy": None, "priors.survival": None, "run.method": "deterministic"})
    draft = dispatch.changed(as_integrated(sra, sra.inputs.draft), {"run.method": "best_fit"})
    value = {n: q.estimate for n, q in sra_desktop.run(dispatch.check(draft)).quantities.items()}
    crash = (1 - 0.7) / (4 * 0.7)
    at_msy = (value["spr_at_msy"] - crash) / (1 - crash)
    assert at_msy == pytest.approx(value["stock_ratio_at_msy"], rel=1e-3)
    for name in "spr", "spr_at_msy", "yield_per_recruit_kg":
        assert sra.quantities[name].estimate == pytest.approx(value[name], rel=0.1)


def test_an_sra_with_lengths_shows_what_they_say_alone(tmp_path):
    hake = sra_desktop.load(ROOT / "parfiles/namibian_hake.par").settings.biology
    fishery = Fishery(1, 40, 48, hake.growth_linf_cm, hake.growth_k, 0.3)
    bins, counts = np.unique(fishery.sample(500, 1)[0] // 4 * 4, return_counts=True)
    rows = "".join(f"1988,{cm},{count}\n" for cm, count in zip(bins, counts, strict=True))
    (tmp_path / "lengths.csv").write_text("year,length_cm,count\n" + rows, encoding="utf-8")
    settings = {"samples.length_file": str(tmp_path / "lengths.csv")}
    result = sra_desktop.run(ROOT / "parfiles/namibian_hake.par", settings=settings)
    assert 0 < result.quantities["spr_from_lengths"].low < result.quantities["spr"].high
    assert "the latest lengths alone put the SPR at" in result.summary
