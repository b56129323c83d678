"""The monthly model on whatever a fishery records, and its measures."""

from dataclasses import replace

import numpy as np
import pytest

import sra_desktop
from benchmarks.crab_fisheries import PUBLIC, real_tables
from reference.crab_simulation import males_only, random_truth, with_rain
from sra_desktop import InputError
from sra_desktop.core.advice import Control, Gear
from sra_desktop.core.inputs import Sheet
from sra_desktop.datafile.frame import sheet_of_bytes
from sra_desktop.engine.crab.fit import starting_points
from sra_desktop.engine.inference.problem import derivatives
from sra_desktop.models.crab.monthly.spec import SPEC
from sra_desktop.models.crab.records import pot_lifts_in
from sra_desktop.plots.layout import panels
from tests.crab.support import crab_inputs, monthly, run_crabs
from tests.files.test_used_part import cut_down
from tests.support import ROOT, command, sheet

F, GEAR = "mean_fishing_mortality_male", Gear((2008, 2010))
NT = ROOT / "parfiles/nt_practice/mud_crab_3_monthly.par"
RAIN = '[covariate]\ncolumn = "rain"\neffect_on = "both"\n'


@pytest.fixture
def rng():
    return np.random.default_rng(4)


@pytest.fixture
def truth(rng):
    """Males only, fished hard, with February closed."""
    truth = males_only(random_truth(rng, 1997, 2010))
    return replace(truth, effort=np.where(truth.step % 12 == 1, 0, 2 * truth.effort))


def holds(quantity, true):
    return quantity.low < true < quantity.high


def measured(result, *measures):
    return sra_desktop.measures(result, settings={"packages": [{"measures": list(measures)}]})


@pytest.mark.parametrize("widths", [True, False])
def test_kilograms_and_pot_lifts_reach_a_verdict_and_a_closed_season(tmp_path, rng, truth, widths):
    result = sra_desktop.run(truth.write_logbook(tmp_path, rng, widths))
    assert result.converged
    assert holds(result.quantities[F], truth.recent_fishing_mortality()[1])
    assert result.quantities["mean_fishing_mortality_female"].high == 0
    assert result.series["width_cm"].estimate.min() > 10
    assert "there is overfishing" in result.summary
    assert ("cannot tell growth" in result.summary) != widths
    assert "count as closed: February" in str(result.warnings)
    for page in SPEC.pages:
        assert list(panels(page.draw(result.inputs, result)))
    found = measured(result, {"closed_months": "Oct, Nov", "effort_moved": 0}).to_dict()
    fishing = (truth.catchability[1, truth.step % 12] * truth.effort)[-36:].reshape(3, 12).sum(0)
    today, closed = (each["f_over_m"]["estimate"] for each in (found["today"], *found["packages"]))
    assert 1 - closed / today == pytest.approx(fishing[9:11].sum() / fishing.sum(), abs=0.06)
    advice = sra_desktop.project(result, tac=[0])
    assert advice.recommended_catch_t is None
    assert "F is not shown to be below M" in advice.conclusion


def test_the_sexes_together_share_one_f(tmp_path, rng):
    truth = random_truth(rng, 1997, 2010)
    truth = replace(truth, catchability=truth.catchability[[1, 1]])
    result = sra_desktop.run(truth.write_logbook(tmp_path, rng, True))
    assert holds(result.quantities[F], truth.recent_fishing_mortality()[1])
    assert result.quantities[F] == result.quantities["mean_fishing_mortality_female"]
    assert "for the sexes together" in result.summary
    assert sra_desktop.check(result).checklist.made


def test_short_records_of_an_unsteady_stock_hold_their_truth(tmp_path):
    held = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        truth = males_only(random_truth(rng, 2000, 2010))
        result = sra_desktop.run(truth.write_logbook(tmp_path, rng, True, last_years=4))
        held += holds(result.quantities[F], truth.recent_fishing_mortality(4)[1])
    assert held >= 17


def test_a_mistyped_month_is_named_and_left_out():
    catch_kg = np.where(np.arange(48) == 30, 900_000, 900)
    inputs = crab_inputs("monthly", monthly(2001, 4, effort=5e4, catch_kg=catch_kg))
    assert np.nanmax(inputs.data.fishery.harvest) == 900
    assert "Doubtful: the catch rate of July 2003" in str(inputs.notices)


def test_financial_years_are_not_taken_for_calendar_years():
    step, same = np.arange(48), np.full(48, 900)
    table = sheet(year=2001 + step // 12, month=(step + 6) % 12 + 1, effort=same, catch_kg=same)
    with pytest.raises(InputError, match="as in a financial year"):
        crab_inputs("monthly", table)


STEP = np.arange(12 * 2001 + 6, 12 * 2005 + 6)
YEAR, MONTH = STEP // 12, STEP % 12 + 1
EFFORT = np.where(MONTH == 10, 0, 5000 + 10 * np.arange(48))
CLEAN = {"year": YEAR, "month": MONTH, "effort": EFFORT, "catch_kg": 900 * (EFFORT > 0) * MONTH}
SPLIT = np.array([f"{y}-{y % 100 + 1:02}" for y in (STEP - 6) // 12])


def typed(**changes):
    columns = {h: list(map(str, v)) for h, v in (CLEAN | changes).items() if v is not None}
    return Sheet(tuple(columns), tuple(zip(*columns.values(), strict=True)))


def when_closed(word, heading):
    return np.where(MONTH == 10, word, CLEAN[heading].astype(str))


def by_region(**changes):
    halves = {heading: CLEAN[heading] / 2 for heading in ("effort", "catch_kg")} | changes
    north, south = (typed(region=[name] * 48, **halves) for name in ("North", "South"))
    return Sheet(north.header, north.rows + south.rows)


@pytest.mark.parametrize(
    "table",
    [
        typed(year=SPLIT),
        typed(year=np.where(MONTH == 7, SPLIT, "")),
        typed(year=np.where(np.diff(YEAR, prepend=0), YEAR.astype(str), "")),
        typed(effort=when_closed("closed", "effort"), catch_kg=when_closed("Closed", "catch_kg")),
        typed(effort=when_closed("", "effort"), catch_kg=when_closed("CLOSED", "catch_kg")),
        typed(effort=None, **{"Boat days": EFFORT}),
        typed(catch_kg=None, **{"Retained catch (kg)": CLEAN["catch_kg"]}),
        typed(CPUE=MONTH / 7),
        by_region(),
    ],
)
def test_a_table_as_an_officer_keeps_it_reads_as_the_clean_one(table):
    found = crab_inputs("monthly", table, {"reading.stock": "sum"} if table.rows[48:] else {})
    clean = crab_inputs("monthly", typed())
    assert found.data.fishery.plan.step.tolist() == STEP.tolist()
    assert found.data.fishery.plan.effort.ravel().tolist() == EFFORT.tolist()
    np.testing.assert_array_equal(found.data.fishery.harvest, clean.data.fishery.harvest)
    assert "count as closed" not in str(found.notices)
    cut_down(found.draft)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (typed(year=SPLIT, month=np.arange(48) % 12 + 1), "does not tell in which calendar year"),
        (typed(year=np.where(np.arange(48) == 6, "", YEAR.astype(str))), "row 8: the year is mis"),
        (typed(year=np.where(np.arange(48) == 3, "", YEAR.astype(str))), "row 5: the year is mis"),
        (typed(**{"Landings A": MONTH}), "What is Landings A"),
        (typed(effort=None, **{"Days fished": MONTH, "Pot lifts": EFFORT}), "What is Days fished"),
        (by_region(width_cm=np.full(48, 15)), "widths or weather of several parts"),
        (by_region().part([0, *range(96)]), "July 2001 is also in row"),
    ],
)
def test_a_table_that_could_mean_two_things_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        crab_inputs("monthly", table, {"reading.stock": "sum"} if table.rows[48:] else {})


def test_a_swept_area_that_contradicts_the_widths_gives_no_verdict(tmp_path, rng, truth):
    swept = {"swept_area.usable_area_km2": 3000, "swept_area.pot_lift_m2": 100}
    result = sra_desktop.run(truth.write_logbook(tmp_path, rng, True), settings=swept)
    assert "contradict the catches and widths" in str(result.cautions)
    assert "cannot tell whether there is overfishing" in result.summary


def test_a_batch_gives_the_verdict_or_the_spr(tmp_path):
    lengths = ROOT / "parfiles/data_tools/measured_fish.par"
    command("batch", NT, lengths, "--out", tmp_path)
    table = (tmp_path / "status.csv").read_text(encoding="utf-8")
    assert "Overfishing: yes" in table
    assert "SPR 4" in table


def test_units_change_no_f(tmp_path, rng, truth):
    parfile, table = truth.write_logbook(tmp_path, rng, False), tmp_path / "crabs.csv"
    in_kg, rows = sra_desktop.run(parfile), np.loadtxt(table, delimiter=",", skiprows=1)
    header = "year,month,Landings (t),Effort (thousand pot-lifts)"
    np.savetxt(table, rows / [1, 1, 1e3, 1e3], "%.10g", ",", header=header, comments="")
    in_t = sra_desktop.run(parfile)
    assert in_t.inputs.data.effort_unit == "thousand pot-lifts"
    for name, times in (F, 1), ("catchability", 1000), ("mean_recruits", 1):
        wanted = times * in_kg.quantities[name].estimate
        assert in_t.quantities[name].estimate == pytest.approx(wanted, rel=0.01)


def test_a_missing_month_takes_its_neighbours_effort_and_is_not_fitted():
    effort = np.repeat([1000.0, 2000, 5000, 6000], 12)
    table = monthly(2001, 4, effort=effort, catch_kg=effort / 2)
    inputs = crab_inputs("monthly", table.part([row for row in range(48) if row != 18]))
    fishery = inputs.data.fishery
    assert (fishery.plan.effort[18, 0], fishery.observations) == (3000, (47, 0))
    assert "July 2002" in str(inputs.notices)


@pytest.mark.parametrize(
    ("columns", "settings", "message"),
    [
        ({}, {"fishery.effort_unit": "million pot-lifts"}, "cannot be in million pot-lifts"),
        ({"effort": 0.05}, {"fishery.effort_unit": "pot-lifts"}, "cannot be in pot-lifts"),
        ({}, {"fishery.catchability": 1.58}, "probably for another unit of effort"),
        ({"effort": np.repeat([5e4, 0.05], 24)}, {}, "as if a unit had changed, in January 2003"),
        ({"catch_male": 900}, {}, "catch_male has no unit"),
        ({"width_female_cm": 15}, {"fishery.sexes": "male"}, "of other sexes"),
        ({}, {"swept_area.usable_area_km2": 50}, "needs effort in pot-lifts"),
        ({}, {"covariate.effect_on": "both"}, "covariate.column: it is missing"),
        ({}, {"biology.growth_linf_cm": 4}, "hardly a crab would reach"),
        ({}, {"packages": [{"measures": [{"closed_months": "Oct-Dec"}]}]}, "closed_months"),
    ],
)
def test_what_cannot_be_so_is_refused(columns, settings, message):
    table = monthly(2001, 4, **{"effort": 5e4, "catch_kg": 900} | columns)
    with pytest.raises(InputError, match=message):
        crab_inputs("monthly", table, settings)


def test_the_equilibriums_q_follows_the_unit_of_effort():
    def solved(heading, times, settings=None):
        effort = {heading: times * np.array([0.2, 0.5, 0.9])}
        table = sheet(year=[2001, 2002, 2003], width_male_cm=[16.4, 16, 15.6], **effort)
        return run_crabs("equilibrium", table, settings).series["natural_mortality_male"].estimate

    assert solved("Pot lifts", 1e6) == pytest.approx(solved("effort", 1))
    with pytest.raises(InputError, match="gives an F of 1,420,000"):
        solved("Pot lifts", 1e6, {"fishery.catchability": 1.58})


@pytest.mark.parametrize(
    ("unit", "lifts"),
    [
        ("1,000,000 pot-lifts", 1e6),
        ("hundred thousand pot lifts", 1e5),
        ("100 trap hauls", 100),
        ("Pot lifts ('000)", 1000),
        ("boat-days", None),
    ],
)
def test_a_unit_of_effort_may_be_any_number_of_lifts(unit, lifts):
    assert pot_lifts_in(unit) == lifts


def test_the_profile_of_linf_is_as_wide_as_its_interval_when_the_data_scatter():
    settings = {"fit.harvest_log_sd": 0.05, "fit.width_sd_cm": 0.05, "run.starts": 2}
    result = sra_desktop.run(NT, method="scenarios", settings=settings)
    linf, (tried, *_, loss, _) = result.quantities["growth_linf_cm"], result.arrays["profile"]
    expected = 1.92 * ((tried[5] - linf.estimate) / (linf.high - linf.estimate)) ** 2
    assert loss[5] == pytest.approx(expected, rel=0.25)


def test_a_harvest_of_males_alone_is_reconstructed():
    market = sheet(year=[2001] * 2, month=[3, 4], width_male_cm=[16, 16])
    result = run_crabs("harvest", monthly(2001, 1, effort=1, yield_kg=100), market=market)
    crabs = 1200 / (8e-6 * 160**3.655 / 1000)
    assert result.quantities["harvest_male"].estimate == pytest.approx(crabs)
    assert result.quantities["harvest_female"].estimate == 0


def test_a_species_leaves_linf_to_be_fitted():
    table = monthly(2001, 4, effort=5e4, catch_kg=900)
    linf = crab_inputs("monthly", table, {"biology.species": "Mud crab"}).settings.biology
    assert (linf.growth_linf_cm.low, linf.growth_linf_cm.high) == (16, 23)


def test_a_swept_area_and_tags_each_narrow_f(tmp_path, rng, truth):
    parfile, rate = truth.write_logbook(tmp_path, rng, False), truth.recent_fishing_mortality()[1]
    fishing = truth.catchability[1, truth.step % 12] * truth.effort
    last, area_km2 = fishing[-12:].sum(), 100 * truth.effort.sum() / fishing.sum()
    returned = round(2000 * last / (last + 1) * -np.expm1(-last - 1))
    (tmp_path / "tags.csv").write_text(f"year,released,returned\n2010,2000,{returned}\n")
    swept = {"swept_area.usable_area_km2": area_km2, "swept_area.pot_lift_m2": 100}
    tags = {f"tagging.{key}": 0 for key in ("shedding", "mortality")}
    tags |= {"tagging.reporting": 1, "tagging.tag_file": str(tmp_path / "tags.csv")}
    alone = sra_desktop.run(parfile).quantities[F]
    for settings in swept, tags:
        result = sra_desktop.run(parfile, settings=settings)
        found = result.quantities[F]
        assert holds(found, rate)
        assert found.high / found.low < alone.high / alone.low
        assert "Over 5 peels" in str(sra_desktop.check(result).to_dict())
    halved = sra_desktop.run(parfile, settings=swept | {"swept_area.pot_lift_m2": 50})
    assert halved.quantities[F].estimate < 0.7 * rate


@pytest.mark.parametrize(
    ("effects", "words"),
    [((0.6, 0), "No effect on catchability"), ((0, 0.2), "No effect on recruitment")],
)
def test_the_fit_tells_what_the_rain_acts_on(tmp_path, rng, effects, words):
    truth, rain = with_rain(males_only(random_truth(rng, 1988, 2010)), rng, *effects)
    result = sra_desktop.run(truth.write_logbook(tmp_path, rng, True, RAIN, rain))
    for name, true in zip(("recruitment", "catchability"), effects, strict=True):
        assert holds(result.quantities[f"effect_on_{name}"], true)
    assert words in result.summary


def test_rain_gives_an_outlook_that_beats_last_year(tmp_path, rng):
    truth, rain = with_rain(males_only(random_truth(rng, 1988, 2010)), rng, 0.7, 0)
    parfile = truth.write_logbook(tmp_path, rng, True, RAIN, rain)
    checks = sra_desktop.check(parfile, settings={"checks.peels": 8}).checklist.checks
    assert next(check.value for check in checks if check.name == "mase") < 0.8
    table, outlooks = tmp_path / "crabs.csv", []
    truth, rain = with_rain(truth, rng, 0, 0.2)
    truth.write_logbook(tmp_path, rng, True, RAIN, rain)
    rows = table.read_text()
    for mm in 0, 600:
        table.write_text(rows + "".join(f"2011,{month},,,,{mm}\n" for month in (1, 2, 3)))
        outlooks.append(sra_desktop.run(parfile).quantities["outlook_catch_t"])
    assert outlooks[1].estimate > 1.05 * outlooks[0].estimate


def test_the_gradient_holds_with_weather_and_tags(tmp_path, rng, truth):
    truth, rain = with_rain(truth, rng, 0.3, 0.1)
    (tmp_path / "tags.csv").write_text("year,released,returned\n2009,500,90\n2010,500,120\n")
    more = RAIN + '[tagging]\ntag_file = "tags.csv"\n'
    data = sra_desktop.load(truth.write_logbook(tmp_path, rng, False, more, rain)).data
    point, free = starting_points(data.fishery, data.bounds, 2, 1)[1], data.bounds.free
    wanted = derivatives(data.problem.nll, point, free)
    found = data.problem.new_gradient()(point[:, None])[free, 0]
    assert found == pytest.approx(wanted, abs=1e-4 * abs(wanted).max())


@pytest.fixture(scope="module")
def nt():
    return sra_desktop.run(NT, settings={"run.starts": 2})


def test_measures_that_change_nothing_are_the_plain_projection(nt):
    found = measured(nt, {"effort_cut": 0.4}, {"sector": "Males", "min_length_cm": 14})
    trial, (cut,) = found.packages.trial, found.packages.outcomes
    paths = trial.projections.paths(Control(rate=0.6 * trial.projections.current_rate))
    assert cut.catch_t == pytest.approx(paths.catch_t.mean(axis=1), rel=1e-6)
    assert cut.f_over_m.estimate == pytest.approx(0.6 * trial.today.f_over_m.estimate)
    male = nt.series["fishing_mortality_male"].estimate[-3:].mean()
    assert trial.today.f_over_m.estimate == pytest.approx(male, rel=0.05)


def test_a_larger_male_size_spares_only_males(nt):
    (larger,) = measured(nt, {"sector": "Males", "min_length_cm": 16}).packages.outcomes
    female, male = larger.sectors
    assert female.cut_in_kept == 0 < 0.2 < male.cut_in_kept


def test_recruitment_falls_with_the_females(nt):
    def at_high_f(steepness):
        settings = nt.inputs.settings.replacing("recruitment", steepness=steepness)
        result = replace(nt, inputs=replace(nt.inputs, settings=settings))
        projector = SPEC.advice.projector(result, 40, Gear(GEAR.current_years, legal_length_cm=0))
        rate = np.full(256, 3.0)
        steady, paths = projector.equilibrium(rate)[0], projector.project(Control(rate=rate))
        assert projector.equilibrium(0 * rate)[1] == pytest.approx(1)
        assert paths.catch_t[25:].mean() == pytest.approx(steady.mean(), rel=0.1)
        return steady.mean()

    prior = nt.inputs.settings.recruitment.steepness
    assert at_high_f(replace(prior, low=0.6, high=0.6)) < 0.8 * at_high_f(replace(prior, low=1))


@pytest.mark.skipif(not PUBLIC.exists(), reason="the public data are not here")
@pytest.mark.parametrize("name", ["Maryland crabs", "Virginia crabs", "Moreton Bay prawns"])
def test_real_catch_and_effort_fit_and_hindcast(name):
    table, settings = real_tables()[name]
    unlimited = {f"legal_size.{sex}": None for sex in ("female", "male")}
    result = run_crabs(
        "monthly", sheet_of_bytes(table.to_csv(index=False).encode(), "t.csv"), settings | unlimited
    )
    assert result.converged
    assert "forecasts a year ahead" in str(sra_desktop.check(result).to_dict())
