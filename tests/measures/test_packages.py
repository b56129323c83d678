"""Packages of measures: values worked by hand, invariants in every model, and refusals."""

import functools
import shutil

import docx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sra_desktop
from sra_desktop.advice.measures.fishing import share_over
from sra_desktop.advice.measures.packages import PackageTrial
from sra_desktop.core.advice import Control
from sra_desktop.core.measure_settings import Measure, Package
from sra_desktop.models.dispatch import assessor_for
from sra_desktop.models.yearly.sectors import _spread_bags
from tests.support import ROOT

PRACTICE, QUEENSLAND = ROOT / "parfiles/nt_practice", ROOT / "parfiles/queensland_practice"
SNAPPER = PRACTICE / "golden_snapper.par"
CREEL = "kept,anglers\n0,50\n1,20\n2,10\n5,8\n10,2\n"  # 100 fish, of which 30 are over a bag of 3
QUICK = {"run.method": "best_fit", "run.starts": 1}
STOCKS = {
    "sra": (SNAPPER, {}),
    "continuous": (QUEENSLAND / "gulf_barramundi.par", QUICK),
    "pulse": (QUEENSLAND / "school_mackerel.par", QUICK),
    "regions": (QUEENSLAND / "threadfin_regions.par", QUICK),
    "river": (
        QUEENSLAND / "fitzroy_barramundi.par",
        {"growth.class_width_cm": 3, "future.replicates": 40, "run.starts": 1},
    ),
}


@functools.cache
def trial_of(name):
    parfile, changes = STOCKS[name]
    result = sra_desktop.run(parfile, settings=changes | {"projection.years": 8})
    return PackageTrial(result, assessor_for(result.model))


def tried(trial, *measures):
    return trial.outcome(Package(measures=tuple(Measure(**each) for each in measures)))


@pytest.fixture
def anglers(tmp_path):
    """The snapper's result under some sectors, of which the first has the CREEL."""
    (tmp_path / "creel.csv").write_text(CREEL)

    def run(*sectors, function=sra_desktop.run, **others):
        first = {"name": "Anglers", "bag_file": tmp_path / "creel.csv"} | sectors[0]
        first = {name: value for name, value in first.items() if value is not None}
        changes = {"sectors": [first, *sectors[1:]], "packages": []} | others
        return function(SNAPPER, settings=changes)

    return run


def test_a_bag_limit_worked_by_hand(anglers):
    """Of 100 t kept, anglers keep 60, release 60 and so kill 84. The limit takes 18 off their bags,
    of which 9 are still caught, and 3.6 die."""
    anglers_sector = {"catch_share": 0.6, "released_share": 0.5, "release_mortality": 0.4}
    package = {"name": "Three", "measures": [{"bag_limit": 3, "keep_fishing": 0.5}]}
    found = anglers(
        anglers_sector, {"name": "Nets"}, function=sra_desktop.measures, packages=[package]
    )
    (three,) = found.to_dict()["packages"]
    assert three["cut_in_kept"] == pytest.approx(0.18)
    assert three["cut_in_deaths"] == pytest.approx((18 - 3.6) / 124)
    assert [s["cut_in_kept"] for s in three["sectors"]] == pytest.approx([0.3, 0])
    assert len(three["year"]) == len(three["p_overfished"]) == 20


@pytest.mark.parametrize("name", STOCKS)
def test_an_empty_package_is_the_current_rate(name):
    trial = trial_of(name)
    projections = trial.projections
    paths = projections.paths(Control(rate=projections.current_rate))
    assert trial.today_paths.stock_ratio == pytest.approx(paths.stock_ratio, rel=2e-3, abs=1e-4)
    kept_t, landed_t = trial.today_paths.catch_t.mean(axis=1), paths.catch_t.mean(axis=1)
    assert kept_t == pytest.approx(landed_t, rel=0.03 if name == "river" else 2e-3)


@pytest.mark.parametrize("name", STOCKS)
def test_a_closure_saves_only_the_effort_that_does_not_move(name):
    trial = trial_of(name)
    moved = tried(trial, {"closed_share": 0.4, "effort_moved": 1})
    assert moved.whole.cut_in_deaths == 0
    assert moved.stock_ratio.estimate == pytest.approx(trial.today.stock_ratio.estimate)
    half = tried(trial, {"closed_share": 0.4, "effort_moved": 0.5, "compliance": 0.5})
    assert half.whole.cut_in_deaths == pytest.approx(0.1)
    cut = trial.projections.paths(Control(rate=0.9 * trial.projections.current_rate))
    expected = trial.projections.series(trial.projections.year, cut.stock_ratio).estimate
    assert half.stock_ratio.estimate == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("name", STOCKS)
def test_a_cap_holds_the_kept_catch(name):
    trial = trial_of(name)
    cap_t = 0.2 * trial.today.catch_t.min()
    assert tried(trial, {"catch_cap_t": cap_t}).catch_t == pytest.approx(cap_t, rel=0.03)


@pytest.mark.parametrize("name", ["continuous", "river"])
def test_barramundis_slot_and_mesh_can_change(name):
    trial = trial_of(name)
    (nets,) = trial.fishers
    same = {"min_length_cm": nets.min_cm, "max_length_cm": nets.max_cm, "mesh_cm": nets.mesh_cm}
    assert tried(trial, same).whole.cut_in_deaths == pytest.approx(0, abs=1e-9)
    slot = tried(trial, {"min_length_cm": 70, "max_length_cm": 90})
    assert 0 < slot.whole.cut_in_deaths < slot.whole.cut_in_kept < 1
    assert slot.stock_ratio.estimate[-1] > trial.today.stock_ratio.estimate[-1]
    assert tried(trial, {"mesh_cm": 8}).whole.cut_in_kept > 0.2


def test_closed_months_move_their_effort_to_the_others():
    trial = trial_of("river")
    closed = {"closed_months": (2, 3, 4)}
    share = trial.projector.seasons[1][1:4].sum()
    lost = tried(trial, closed | {"effort_moved": 0}).whole.cut_in_deaths
    others = {"closed_months": (1, *range(5, 13)), "effort_moved": 0}
    assert lost + tried(trial, others).whole.cut_in_deaths == pytest.approx(1)
    left = 1 - tried(trial, closed | {"effort_moved": 1}).whole.cut_in_deaths
    assert left == pytest.approx((1 - lost) / (1 - share))


def test_a_size_limit_matches_the_same_limit_as_a_policy():
    limit = {"legal_length_cm": 45, "release_mortality": 0.3}
    changes = {
        "sectors": [{"name": "All", "release_mortality": 0.3}],
        "packages": [{"measures": [{"min_length_cm": 45}]}],
        "projection.policies": [{"kind": "cut_in_rate", "cut_percent": 0} | limit],
    }
    result = sra_desktop.run(SNAPPER, settings=changes)
    policy = sra_desktop.project(result).decisions.policies[-1]
    (package,) = sra_desktop.measures(result).packages.outcomes
    assert package.stock_ratio.estimate == pytest.approx(policy.stock_ratio.estimate)
    assert package.catch_t == pytest.approx(policy.catch_t)


def test_if_every_released_fish_dies_and_all_fish_on_a_bag_limit_saves_nothing(anglers):
    trial = PackageTrial(anglers({"release_mortality": 1}), assessor_for("sra"))
    outcome = tried(trial, {"bag_limit": 1, "keep_fishing": 1})
    assert (outcome.whole.cut_in_deaths, outcome.whole.cut_in_kept) == pytest.approx((0, 0.6))
    assert outcome.stock_ratio.estimate == pytest.approx(trial.today.stock_ratio.estimate)


def test_a_bag_limit_bites_harder_as_the_stock_rebuilds():
    trial = trial_of("sra")
    closure = {"effort_cut": 0.9}
    alone, both = tried(trial, closure), tried(trial, closure, {"bag_limit": 3})
    kept = both.catch_t / alone.catch_t
    assert kept[-1] < kept[0] - 0.1


def test_the_cut_needed_is_just_enough():
    trial = sra_desktop.measures(SNAPPER).packages.trial
    assert tried(trial, {"effort_cut": trial.cut_needed}).is_enough
    assert not tried(trial, {"effort_cut": trial.cut_needed - 0.01}).is_enough


def test_released_fish_that_die_count_in_the_history(anglers):
    """With the same harvest rates, a stock that also lost its dead releases was larger."""
    fixed = {"priors.msy_t": 100, "priors.umsy": 0.15, "priors.survival": 0.75}
    fixed |= {"run.method": "deterministic", "deterministic": {}, "assumptions": "original"}
    dying = anglers({"released_share": 0.5, "release_mortality": 0.4}, **fixed)
    ages = dying.inputs.data.trials.stock.ages
    assert ages.killed == pytest.approx(1.4 * ages.kept)
    spared = anglers({"released_share": 0.5, "release_mortality": 0}, **fixed)
    ratios = [each.quantities["compensation_ratio"].estimate for each in (dying, spared)]
    assert ratios[0] > 1.2 * ratios[1]


def test_sectors_follow_their_catch_columns_through_the_years(tmp_path):
    rows = [line.split(",") for line in SNAPPER.with_suffix(".csv").read_text().split()[1:]]
    shares = np.linspace(0, 0.8, len(rows))
    lines = [
        f"{year},{share * float(catch)},{(1 - share) * float(catch)},{cpue}"
        for (year, catch, cpue), share in zip(rows, shares, strict=True)
    ]
    header = "year,catch_recreational,catch_commercial,cpue"
    (tmp_path / "a.csv").write_text("\n".join([header, *lines]))
    sectors = [{"name": "Recreational", "released_share": 0.5, "release_mortality": 0.5}]
    changes = {"sectors": [*sectors, {"name": "Commercial"}]}
    data = sra_desktop.load(SNAPPER, data=tmp_path / "a.csv", settings=changes).data
    assert data.sectors.shares[-1] == pytest.approx([0.78, 0.22], abs=0.01)
    killed = data.trials.stock.ages.killed[data.trials.stock.years.period, -1]
    assert killed == pytest.approx(1 + 0.5 * shares, abs=0.021)


def test_sectors_that_are_fleets_add_to_their_dead_discards():
    parfile = QUEENSLAND / "gulf_barramundi.par"
    before = sra_desktop.load(parfile)
    name = before.settings.fleets[0].name
    sector = {"name": name, "released_share": 0.2, "release_mortality": 0.4}
    gears = sra_desktop.load(parfile, settings={"sectors": [sector]}).data.model.regions[0].gears
    assert gears.dead_discards == pytest.approx(0.1)
    assert gears.release_mortality == pytest.approx(0.5)


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.floats(0.2, 20), st.floats(1.05, 3), st.integers(0, 30))
def test_bags_have_their_mean_and_spread_and_a_limit_leaves_the_rest(mean, times, limit):
    bags = _spread_bags(mean, times * mean**0.5)
    kept, shares = np.arange(len(bags)), bags / bags.sum()
    assert shares @ kept == pytest.approx(mean, rel=1e-3)
    assert shares @ (kept - mean) ** 2 == pytest.approx(times**2 * mean, rel=1e-2)
    left = shares @ np.minimum(kept, limit) / (shares @ kept)
    assert share_over(bags, np.array(float(limit))) == pytest.approx(1 - left, abs=1e-9)


@pytest.mark.parametrize(
    ("sectors", "measure", "message"),
    [
        ([{"catch_share": 0.6}, {"name": "B", "catch_share": 0.6}], {}, "add up to 1.2"),
        ([{}, {"name": "B"}], {}, r"sectors\[1\].catch_share: it is missing"),
        ([{"released_share": 0.5}], {}, "release_mortality: it is missing"),
        (
            [{"share_by_depth": [0.5, 0.2], "release_mortality_by_depth": [0, 1]}],
            {},
            "add up to 0.7",
        ),
        (
            [{"bag_file": None}],
            {"bag_limit": 3},
            r"packages\[1\].measures\[1\].bag_limit: .*no bags",
        ),
        ([{}], {"bag_limit": 3}, "release mortality of Anglers is unknown"),
        ([{}], {"sector": "Angler", "effort_cut": 0.1}, "no sector called 'Angler'"),
        ([{}], {"mesh_cm": 10}, "no gillnet"),
        ([{}], {"closed_months": [1]}, "no months"),
        ([{}], {"min_length_cm": 50, "max_length_cm": 40}, "no fish could be kept"),
    ],
)
def test_a_fault_gets_one_message(anglers, sectors, measure, message):
    with pytest.raises(sra_desktop.InputError, match=message):
        anglers(*sectors, function=sra_desktop.measures, packages=[{"measures": [measure]}])


def test_release_mortality_by_depth_is_the_mean_over_the_fish(anglers):
    depths = {"share_by_depth": [0.75, 0.25], "release_mortality_by_depth": [0.1, 0.9]}
    (sector,) = anglers(depths, function=sra_desktop.load).data.sectors.each
    assert sector.release_mortality == pytest.approx(0.3)


@pytest.mark.slow
def test_the_report_advises_on_packages_and_copies_no_more_of_the_creel_than_it_used(tmp_path):
    folder = shutil.copytree(PRACTICE, tmp_path / "in")
    rows = [f"{line},Secret {i}" for i, line in enumerate(CREEL.split()[1:])]
    (folder / "golden_snapper_creel.csv").write_text("\n".join(["kept,anglers,ramp", *rows]))
    quick = {"checks": {"peels": 0, "self_tests": 0}}
    sra_desktop.report(folder / SNAPPER.name, tmp_path / "out", settings=quick)
    text = " ".join(p.text for p in docx.Document(tmp_path / "out/report.docx").paragraphs)
    assert "Fishing mortality must fall by" in text
    assert "“Five fish” is not enough" in text
    assert (tmp_path / "out/inputs/golden_snapper_creel.csv").read_text("utf-8-sig") == CREEL
    assert sra_desktop.measures(tmp_path / "out/inputs" / SNAPPER.name).cut_needed > 0
