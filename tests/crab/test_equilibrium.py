import numpy as np
import pytest
from scipy import integrate, stats

from sra_desktop import InputError
from sra_desktop.engine.crab.mean_size import MeanSizes, change_points
from tests.crab.support import limits, monthly, run_crabs
from tests.support import SHARED, needs_shared, path, sheet

# With K 0.8, L∞ 20 and a knife edge of 13.7, these widths give Z of 1, 1.3, 1.6 and 2.
WIDTHS, EFFORT = [16.5, 16.1, 15.8, 15.5], [0.0, 0.2, 0.5, 0.6]
YEARLY = sheet(year=[2001, 2002, 2003, 2004], effort=EFFORT, width_female_cm=WIDTHS)


def test_the_four_views_by_hand():
    result = run_crabs("equilibrium", YEARLY)
    assert path(result, "total_mortality_female") == pytest.approx([1, 1.3, 1.6, 2])
    assert result.series["catchability_female"].year.tolist() == [2002, 2003, 2004]
    assert path(result, "catchability_female") == pytest.approx([1.5, 1.2, 1 / 0.6])
    assert path(result, "natural_mortality_female") == pytest.approx([1, 0.984, 0.81, 1.052])
    assert path(result, "growth_linf_cm_female") == pytest.approx([20, 20.048, 20.49875, 19.883])
    # Sxy = 0.3425 and Sxx = 0.2275, about means of 0.325 and 1.475.
    slope, intercept = (
        result.quantities["catchability_female"],
        result.quantities["natural_mortality_female"],
    )
    assert slope.estimate == pytest.approx(0.3425 / 0.2275)
    assert intercept.estimate == pytest.approx(1.475 - 0.325 * 0.3425 / 0.2275)
    line = stats.linregress(EFFORT, [1, 1.3, 1.6, 2])
    assert slope.high - slope.estimate == pytest.approx(4.302653 * line.stderr)
    assert intercept.estimate - intercept.low == pytest.approx(4.302653 * line.intercept_stderr)
    assert "total_mortality_male" not in result.series


def test_widths_that_follow_effort_exactly_are_predicted_exactly():
    z = 0.9 + 1.4 * np.array(EFFORT)
    width = (0.8 * 20 + z * 13.7) / (0.8 + z)
    table = sheet(year=range(2001, 2005), effort=EFFORT, width_male_cm=width)
    result = run_crabs("equilibrium", table, {"biology.natural_mortality": 0.9})
    assert path(result, "predicted_width_cm_male") == pytest.approx(width)
    assert path(result, "fishing_mortality_male") == pytest.approx(z - 0.9)


@pytest.mark.parametrize("assumed", [18, 20, 23])
def test_the_estimate_of_linf_does_not_follow_the_assumed_one(assumed):
    z = 0.9 + 1.4 * np.array(EFFORT)
    width = (0.8 * 20 + z * 13.7) / (0.8 + z)
    table = sheet(year=range(2001, 2005), effort=EFFORT, width_male_cm=width)
    biology = {"biology.natural_mortality": 0.9, "biology.growth_linf_cm": assumed}
    result = run_crabs("equilibrium", table, biology)
    assert result.quantities["best_growth_linf_cm"].estimate == pytest.approx(20, abs=0.01)
    assert any("the widths give an L∞ of 20.0" in w for w in result.warnings) == (assumed != 20)


@pytest.mark.parametrize(
    ("rate", "words"), [(0.5, "below M"), (1.2, "too near M to tell"), (1.7, "above M")]
)
def test_recent_f_is_set_against_m(rate, words):
    z = 1 + rate + np.array([-0.05, 0.05, -0.05, 0.05])
    width = (0.8 * 20 + z * 13.7) / (0.8 + z)
    table = sheet(year=range(2001, 2005), effort=EFFORT, width_male_cm=width)
    result = run_crabs("equilibrium", table)
    assert result.quantities["mean_fishing_mortality_male"].estimate == pytest.approx(rate)
    assert f"Recent F is {words} for males, so" in result.summary


def test_the_knife_edge_is_interpolated_and_averaged_over_a_year_of_change():
    sizes = limits(("1980-01", 12), ("2002-01", 13.5), ("2003-05", 14), ("2004-01", 15.2))
    inputs = run_crabs("equilibrium", YEARLY, {"legal_size.female": sizes}).inputs
    assert inputs.data.sexes[0].sizes.knife_edge == pytest.approx(
        [12.7, 14.05, (4 * 14.05 + 8 * 14.4) / 12, 15.3]
    )


def test_a_width_that_gives_no_z_is_named_and_left_out():
    table = sheet(year=range(2001, 2005), effort=EFFORT, width_female_cm=[20.5, 16.1, 13.5, 15.5])
    result = run_crabs("equilibrium", table)
    assert result.series["total_mortality_female"].year.tolist() == [2002, 2004]
    assert "in 2001 and 2003" in result.warnings[0]


def test_months_are_summed_to_years_with_widths_weighted_by_harvest():
    width, harvest = np.full(12, np.nan), np.full(12, 50.0)
    width[:2], harvest[:2] = [15, 17], [300, 100]
    sex = run_crabs(
        "equilibrium", monthly(2001, 1, effort=0.05, harvest_male=harvest, width_male_cm=width)
    ).inputs.data.sexes[0]
    assert (*sex.effort, *sex.sizes.mean) == pytest.approx((0.6, 15.5))


@pytest.mark.parametrize(("settings", "scale"), [({"fishery.effort_unit": "days"}, 1), ({}, 1e6)])
def test_the_reports_catchability_is_never_used_for_another_unit(settings, scale):
    table = sheet(year=range(2001, 2005), effort=scale * np.array(EFFORT), width_female_cm=WIDTHS)
    with pytest.raises(InputError, match=r"fishery\.catchability: it is missing"):
        run_crabs("equilibrium", table, settings)


def test_the_lag_after_a_change_matches_direct_integration():
    year = np.array([1999.0, 2001, 2004, 2012])
    sizes = MeanSizes(year, year, year, np.full(4, 30.0), 120, 0.1)

    def numbers(age, now):
        ends = np.clip([now - age, 2000, 2003.5, now], now - age, now)
        return np.exp(-np.diff(ends) @ [0.2, 0.6, 0.35])

    def mean(now):
        length = integrate.quad(
            lambda a: numbers(a, now) * (120 - 90 * np.exp(-0.1 * a)), 0, 150, limit=300
        )
        return length[0] / integrate.quad(numbers, 0, 150, (now,), limit=300)[0]

    point = np.array([*np.log([0.2, 0.6, 0.35]), 2000, 2003.5])[:, None]
    assert sizes.predicted(point)[:, 0] == pytest.approx([mean(now) for now in year], rel=1e-6)


@needs_shared
def test_the_goosefish_of_gedamke_and_hoenig():
    file = SHARED / "public-data/mean_length_goosefish/mean_length.csv"
    year, length, count = np.loadtxt(file, delimiter=",", skiprows=1).T
    fits = [
        change_points(MeanSizes(year, length, count, np.full(len(year), 30.0), 126, 0.108), n)
        for n in range(3)
    ]
    assert fits[2].mortality[0] == pytest.approx([0.141, 0.310, 0.551], abs=0.001)
    assert fits[2].years[0] == pytest.approx([1978.316, 1987.767], abs=0.02)
    assert [fit.aic for fit in fits] == pytest.approx([319.8394, 241.1103, 234.2244], abs=0.01)

    table = sheet(year=year, effort=0 * year, width_male_cm=length, measured_male=count)
    growth = {
        "biology.growth_k": 0.108,
        "biology.growth_linf_cm": 126,
        "legal_size.male": limits(("1900-01", 29.9)),
    }
    found = run_crabs("equilibrium", table, growth).quantities
    assert [found[f"period_{i}_mortality_male"].estimate for i in (1, 2, 3)] == pytest.approx(
        fits[2].mortality[0]
    )


def test_a_year_sampled_only_before_its_change_of_size_keeps_the_old_knife_edge():
    table = monthly(2006, 1, effort=0.05, harvest_male=9, width_male_cm=[15] * 4 + [np.nan] * 8)
    result = run_crabs(
        "equilibrium", table, {"legal_size.male": limits(("1980-01", 13), ("2006-05", 14))}
    )
    assert result.inputs.data.sexes[0].sizes.knife_edge == pytest.approx([13.7])
    assert "under half of the year's harvest" in result.warnings[0]
