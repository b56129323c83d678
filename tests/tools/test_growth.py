import csv
import json
import math

import numpy as np
import pytest

import sra_desktop
from scripts import make_tool_practice
from sra_desktop import InputError
from sra_desktop.core.inputs import Draft
from sra_desktop.datafile.writer import sheet_of_columns
from sra_desktop.engine.life_history import fit_growth
from sra_desktop.models.dispatch import changed, check
from sra_desktop.models.saved_run import open_run, save_run
from sra_desktop.models.tools.growth.spec import SPEC, sra_settings
from tests.support import SHARED, draft, needs_shared

_ = np.nan
PUBLIC = SHARED / "public-data"
AGES = np.arange(1.0, 11)
EXACT = 80 * -np.expm1(-0.3 * (AGES + 0.5))


def drawn(result):
    for page in SPEC.pages:
        page.draw(result.inputs, result)
        page.draw(result.inputs, None)
    json.dumps(result.to_dict(), allow_nan=False)
    return result


def fit(settings=None, **columns):
    start = {"format": 1, "model": "growth-mortality", "datafile": "fish.csv"}
    made = changed(Draft(start), settings or {})
    made = made.with_table(("datafile",), sheet_of_columns("fish.csv", columns))
    return drawn(sra_desktop.run(check(made)))


def through_parfile(folder, datafile, text):
    head = f'format = 1\nmodel = "growth-mortality"\ndatafile = "{datafile.as_posix()}"\n'
    (folder / "fish.par").write_text(head + text, encoding="utf-8")
    return drawn(sra_desktop.run(folder / "fish.par"))


def best(result, *names):
    return [result.quantities[name].estimate for name in names]


def said(result):
    return " ".join(result.warnings)


def published(folder):
    text = (PUBLIC / folder / "reference_results.csv").read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))


def to_its_digits(text):
    return pytest.approx(float(text), abs=0.51 * 10.0 ** -len(text.partition(".")[2]))


@needs_shared
def test_published_growth_curves(tmp_path):
    for row in published("growth"):
        unit, factor = ("mm", 10) if row["data"] == "spotted_sucker" else ("cm", 1)
        text = f'[headings]\nlength_unit = "{unit}"\n'
        text += f'[rows]\ncolumn = "sex"\nequals = "{row["group"]}"' * (row["group"] in "FM")
        result = through_parfile(tmp_path, PUBLIC / "growth" / f"{row['data']}.csv", text)
        linf, k, t0 = best(result, "growth_linf_cm", "growth_k", "growth_t0")
        assert [factor * linf, k, t0] == [to_its_digits(row[key]) for key in ("Linf", "K", "t0")]
        assert ("growth_doubtful" in result.diagnostics) == (row["data"] == "spotted_sucker")


@needs_shared
def test_published_catch_curves(tmp_path):
    for row in published("catch_curves"):
        text = "[catch_curve]\nfirst_age = {}\nlast_age = {}".format(*row["ages"].split("-"))
        result = through_parfile(tmp_path, PUBLIC / "catch_curves" / f"{row['data']}.csv", text)
        kind = "z" if row["quantity"] == "Z" else "survival"
        name = f"{kind}_{row['method'].removesuffix('_bias_corrected')}"
        factor = 100 if row["quantity"] == "S_percent" else 1
        assert factor * best(result, name)[0] == to_its_digits(row["estimate"]), row
        if row["se"] and name != "z_chapman_robson":  # whose published error has its own widening
            assert factor * result.diagnostics[f"{name}_se"] == to_its_digits(row["se"]), row


@pytest.mark.parametrize(
    "fixed", [{}, {"growth.t0": -0.5}, {"growth.l0_cm": 80 * -math.expm1(-0.15)}]
)
def test_an_exact_curve_is_found_in_either_form(fixed):
    result = fit(fixed, age=AGES, length_mm=10 * EXACT)
    found = best(result, "growth_linf_cm", "growth_k", "growth_t0", "growth_l0_cm")
    assert found == pytest.approx([80, 0.3, -0.5, 11.1434], rel=1e-4)


def test_growth_and_its_errors_agree_with_scipy():
    from scipy.optimize import curve_fit

    random = np.random.default_rng(3)
    age = random.uniform(0.5, 12, 200)
    length = 80 * -np.expm1(-0.3 * (age + 0.5)) + random.normal(0, 4, 200)
    values, covariance = curve_fit(
        lambda a, linf, k, t0: linf * -np.expm1(-k * (a - t0)), age, length, [70, 0.2, 0]
    )
    found = fit_growth(age, length, np.ones(200))
    assert [e.value for e in (found.linf, found.k, found.t0)] == pytest.approx(values, rel=1e-4)
    errors = [e.se for e in (found.linf, found.k, found.t0)]
    widened = errors / np.sqrt(np.diag(covariance))
    assert ((widened > 0.999) & (widened < 1.2)).all()


@pytest.mark.slow
def test_growth_intervals_cover_the_truth_when_old_fish_vary_more():
    covered = []
    for seed in range(200):
        fish = make_tool_practice.fish(np.random.default_rng(seed), 600)
        found = fit_growth(fish["age"], fish["fork_length_cm"], np.ones(600))
        covered.append([found.linf.low < 90 < found.linf.high, found.k.low < 0.22 < found.k.high])
    assert (np.mean(covered, axis=0) > 0.9).all()


def test_counts_are_the_same_as_repeated_rows():
    fish = make_tool_practice.fish(np.random.default_rng(4), 150, 100)
    count = np.arange(150) % 3 + 1
    once = fit(count=count, **fish)
    repeated = fit(**{name: np.repeat(values, count) for name, values in fish.items()})
    assert once.quantities.keys() == repeated.quantities.keys()
    for name, quantity in once.quantities.items():
        other = repeated.quantities[name]
        assert [quantity.low, quantity.high] == pytest.approx([other.low, other.high], rel=1e-4)


def test_mean_lengths_with_counts_are_not_taken_for_identical_fish():
    means = EXACT + np.resize([1, -1], 10)
    plain, counted = fit(age=AGES, length_cm=means), fit(age=AGES, length_cm=means, n=[50] * 10)
    assert counted.diagnostics["growth_k_se"] == pytest.approx(plain.diagnostics["growth_k_se"])
    assert "biology.length_cv" not in sra_settings(counted)


def test_length_weight_by_hand():
    # ln w is 0.1 either side of ln(10 (L / 100)^3), so s^2 = 4 x 0.01 / 2.
    weight_g = np.array([1250, 1250, 10_000, 10_000]) * np.exp([0.1, -0.1, 0.1, -0.1])
    result = fit(length_cm=[50, 50, 100, 100], weight_g=weight_g)
    found = best(result, "weight_kg_at_100cm", "weight_exponent")
    assert found == pytest.approx([10 * math.exp(0.01), 3])


def test_maturity_by_hand():
    # The logits are -ln 3 and ln 3, and each has the variance 1 / (100 x 0.25 x 0.75).
    result = fit(length_cm=[40, 60], mature=[0.25, 0.75], count=[100, 100])
    found = best(result, "maturity_length50_cm", "maturity_length95_cm")
    assert found == pytest.approx([50, 50 + 10 * math.log(19) / math.log(3)])
    se = math.sqrt(1 / 37.5) * 10 / math.log(3)
    assert result.diagnostics["maturity_length50_cm_se"] == pytest.approx(se)


def test_lengths_are_converted_by_hand():
    fork = np.array([20.0, 30, 40, 50])
    result = fit(
        fl_cm=[20, 30, 40, _], tl_mm=10 * (1 + 1.1 * fork), weight_kg=(fork / 100) ** 3 * 9
    )
    found = best(result, "total_from_fork_intercept_cm", "total_from_fork_slope", "weight_exponent")
    assert found == pytest.approx([1, 1.1, 3])
    assert "1 row is converted from total length" in said(result)


def test_the_key_by_hand():
    result = fit(
        {"lengths.key_bin_cm": 10},
        length_cm=[12, 15, 21, 29, 10, 20, 45],
        age=[1, 2, 2, 3.9, _, _, _],
        count=[3, 1, 1, 1, 40, 10, 7],
    )
    assert list(result.arrays["count_at_age"]) == [0, 3 + 30, 2 + 10 + 5, 1 + 5]
    assert result.tables["age_length_key"].rows[0] == ("10", "4", "40", "0.75", "0.25", "0")
    assert "no age to 7 measured fish" in said(result)


def test_catch_curves_and_m_by_hand():
    settings = {"catch_curve.first_age": 2, "natural_mortality.max_age": 27}
    result = fit(settings, age=[1, 2, 3, 4, 5], catch=[9, 80, 40, 20, 10])
    assert best(result, "z_regression", "z_weighted_regression") == pytest.approx([math.log(2)] * 2)
    assert best(result, "survival_chapman_robson", "m_longevity") == pytest.approx([110 / 259, 0.2])
    assert "stop short" in said(result)
    assert sra_settings(result) == {"priors.survival": [0.693, 0.897]}  # M of 0.367 and 0.109
    result = fit({"natural_mortality.basis": "growth"}, age=AGES, length_cm=EXACT)
    assert best(result, "survival_prior") == pytest.approx([math.exp(-0.4027)], rel=1e-3)


FAILURES = [
    ({"age": AGES, "length_cm": 5 * AGES}, "growth_k", "ended on its bound"),
    ({"age": AGES, "length_cm": EXACT[::-1]}, "growth_k", "The growth curve failed"),
    ({"length_cm": EXACT, "mature": AGES // 6}, "maturity_length50_cm", "do not overlap"),
    ({"age": AGES, "mature": [1, 1, 1, 0, 1, 0, 1, 0, 0, 0]}, "maturity_age50", "does not rise"),
    ({"age": AGES, "count": [900, *range(10, 100, 10)]}, "z_regression", "do not fall"),
]


@pytest.mark.parametrize(("columns", "name", "message"), FAILURES)
def test_a_failed_fit_says_so_and_gives_no_number(columns, name, message):
    result = fit(**columns)
    assert not result.converged
    assert name not in result.quantities
    assert message in said(result)
    assert result.summary.startswith("Not converged")


def test_a_poorly_determined_curve_says_so_and_is_not_sent():
    age = np.repeat([1.0, 2, 3], 20)
    result = fit(age=age, length_cm=80 * -np.expm1(-0.2 * age) + np.resize([2, -2], 60))
    assert "The growth curve is poorly determined" in said(result)
    assert "biology.growth_k" not in sra_settings(result)


MISTAKES = [
    ({}, {"age": AGES, "length": EXACT}, "headings.length_unit: the heading length gives no unit"),
    ({"headings.length_unit": "mm"}, {"age": AGES, "length_cm": EXACT}, "says cm"),
    ({}, {"age": [1, -9], "length_cm": [5, 6]}, "row 3: age is '-9'"),
    ({}, {"age": [1, "3+"], "length_cm": [5, 6]}, "row 3: age is '3\\+', not a number"),
    ({}, {"age": [1, 2], "length_cm": [0, 6]}, "row 2: length_cm is '0'"),
    ({}, {"age_months": [1, 2], "length_cm": [5, 6]}, "not in years"),
    ({}, {"age": [1, 2], "maturity": [1, 4]}, "row 3: .* not a maturity"),
    ({}, {"age": [1, 2], "count": [1, _]}, "row 3: .* no count"),
    ({}, {"colour": [1], "size": [2]}, "no age or length"),
    ({}, {"length_cm": EXACT}, "nothing can be fitted"),
    ({"rows.column": "sex", "rows.equals": "X"}, {"age": [1], "sex": ["F"]}, "rows.equals"),
    ({"growth.t0": 0, "growth.l0_cm": 5}, {"age": AGES, "length_cm": EXACT}, "Keep one"),
    ({"natural_mortality.max_age": 8}, {"age": AGES}, "row 10"),
]


@pytest.mark.parametrize(("settings", "columns", "message"), MISTAKES)
def test_mistakes_are_named(settings, columns, message):
    with pytest.raises(InputError, match=message):
        fit(settings, **columns)


def test_the_example_recovers_its_truth_and_goes_to_an_assessment(tmp_path):
    result = drawn(sra_desktop.run(make_tool_practice.FOLDER / "sampled_fish.par"))
    names = {"linf": "growth_linf_cm", "k": "growth_k", "z": "z_chapman_robson"}
    names |= {"w100": "weight_kg_at_100cm", "b": "weight_exponent", "l50": "maturity_length50_cm"}
    for key, name in names.items():
        assert best(result, name)[0] == pytest.approx(make_tool_practice.TRUTH[key], rel=0.1)
    biology = check(SPEC.handoffs[0].make(result, draft())).settings.biology
    assert biology.growth_k == pytest.approx(best(result, "growth_k")[0], rel=1e-4)
    assert (biology.length_type, round(biology.total_length_slope, 2)) == ("fork", 1.08)
    save_run(result, tmp_path / "run.srarun")
    assert drawn(open_run(tmp_path / "run.srarun")).to_dict() == result.to_dict()
