"""The optimiser, the Laplace approximation and the chains, on problems with known answers."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

from sra_desktop.engine.inference.chains import Stage
from sra_desktop.engine.inference.hmc import hmc
from sra_desktop.engine.inference.optimiser import Laplace, find_mode, multistart
from sra_desktop.engine.inference.problem import Bounds, Problem, derivatives
from sra_desktop.engine.inference.sample import Goal
from sra_desktop.engine.inference.small_fits import small_fit
from sra_desktop.engine.inference.unbounded import QuadraticGuide, Unbounded
from sra_desktop.engine.inference.workers import workers
from sra_desktop.engine.priors import Prior
from sra_desktop.util.steps import finish

WIDE = Bounds(np.full(2, -99.0), np.full(2, 99.0))
# x is standard normal, and y is x^2 give or take 0.1.
BANANA = Problem.least_squares(lambda p: np.array([p[0], (p[1] - p[0] ** 2) / 0.1]), WIDE)


def searched(problem, start):
    return finish(find_mode(problem, np.array(start, float)))


def by_scipy(problem, start):
    return small_fit(problem, np.array(start, float)[:, None])


def differenced(problem):
    def gradient(points):
        steps = 1e-7 * np.eye(len(points))[..., None]
        return np.array([problem.nll(points + h) - problem.nll(points - h) for h in steps]) / 2e-7

    return problem if problem.new_gradient else replace(problem, new_gradient=lambda: gradient)


def sampled(problem, start, threads=1, goal=None, guided=False):
    problem, laplace = differenced(problem), Laplace.at(searched(problem, start))
    guide = finish(QuadraticGuide.at(problem, laplace)) if guided else None
    target = Unbounded(problem, laplace, guide=guide)
    with workers(threads) as pool:
        start = target.population(1)
        *_, state = hmc(target, start, goal or Goal(3000), pool, 1, target.plan, Stage(power=1))
    return target.points(state.sample().flat)


@pytest.mark.parametrize("fit", [searched, by_scipy])
@pytest.mark.parametrize("problem", [BANANA, Problem(WIDE, BANANA.nll)], ids=["squares", "plain"])
def test_a_search_follows_a_curved_valley_and_stops_at_a_bound(fit, problem):
    mode = fit(problem, [3, -2])
    assert mode.point == pytest.approx([0, 0], abs=2e-3)
    assert mode.information == pytest.approx(np.diag([1, 100]), abs=0.5)
    held = fit(problem.within(Bounds(np.array([1.0, -99]), WIDE.high)), [3, -2])
    assert held.point == pytest.approx([1, 1], abs=1e-3)
    assert held.at_bound.tolist() == [True, False]
    assert fit(problem.fixing(0, 2), [3, -2]).point == pytest.approx([2, 4], abs=1e-3)


def test_an_impossible_start_has_not_converged():
    mode = searched(Problem.least_squares(np.sqrt, WIDE), [-1, 1])
    assert (mode.nll, mode.converged) == (np.inf, False)


def test_the_delta_method_matches_the_errors_of_a_curve_fit():
    x = np.linspace(0, 4, 30)
    y = 3 * np.exp(-0.8 * x) + np.random.default_rng(1).normal(0, 0.05, 30)
    best, covariance = optimize.curve_fit(
        lambda x, a, k: a * np.exp(-k * x), x, y, sigma=0.05, absolute_sigma=True
    )
    problem = Problem.least_squares(
        lambda p: (y[:, None] - p[0] * np.exp(-p[1] * x[:, None])) / 0.05, WIDE
    )
    laplace, slopes = Laplace.at(searched(problem, [1, 0.1])), best[::-1]
    assert laplace.point == pytest.approx(best, rel=1e-4)
    assert laplace.sd == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-3)
    of_product = laplace.standard_errors(lambda p: p[0] * p[1])
    assert of_product == pytest.approx(np.sqrt(slopes @ covariance @ slopes), rel=1e-3)
    rng = np.random.default_rng(2)
    draws = np.transpose([laplace.draw(rng) for _ in range(4000)])
    assert np.cov(draws) == pytest.approx(covariance, rel=0.1)


def test_a_direction_that_the_data_leave_open_gets_a_huge_error():
    laplace = Laplace.at(searched(Problem.least_squares(lambda p: p[:1] + p[1:], WIDE), [1, 1]))
    errors = laplace.standard_errors(lambda p: np.array([np.exp(p[0]), p[0] + p[1]]))
    assert errors[0] > 1000
    assert errors[1] == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize(("tilt", "has_rival"), [(0.5, True), (2, False)])
def test_several_starts_find_the_deeper_well_and_count_those_that_agree(tilt, has_rival):
    wells = Problem(WIDE, lambda p: 9 * (p[0] ** 2 - 1) ** 2 + tilt * p[0]).fixing(1, 0)

    def from_starts(*x):
        points = [np.array([value, 0.0]) for value in x]
        return finish(multistart(lambda start: find_mode(wells, start), points))

    starts = from_starts(1.2, -1.2, -0.9)
    assert starts.best.point[0] == pytest.approx(-1, abs=0.05)
    assert (starts.agreeing, starts.confirmed, starts.has_rival) == (2, True, has_rival)
    assert not from_starts(1.2, 0.9, -1.2).confirmed


def test_chains_find_the_skew_and_the_bound_that_the_approximation_misses():
    """x is gamma, and y is a standard normal cut at -0.5."""
    bounds = Bounds(np.array([1e-6, -0.5]), WIDE.high)
    problem = Problem(bounds, lambda p: p[0] - 3 * np.log(p[0]) + p[1] ** 2 / 2)
    x, y = sampled(problem, [1, 1])
    shares = [0.025, 0.5, 0.975]
    assert stats.gamma(4).cdf(np.quantile(x, shares)) == pytest.approx(shares, abs=0.02)
    assert y.min() >= -0.5
    assert y.mean() == pytest.approx(stats.truncnorm(-0.5, 99).mean(), abs=0.04)
    assert np.quantile(x, 0.975) > 3 + 1.96 * 3**0.5 + 1  # far beyond the approximation's


@pytest.mark.slow
@pytest.mark.parametrize("logged", [False, True])
@pytest.mark.parametrize("prior", [Prior(0.1, 30, 3, 1), Prior(0.1, 30, 1, 0.5, True)])
def test_with_no_data_the_posterior_is_the_prior(prior, logged):
    scale, back = (np.log, np.exp) if logged else (np.asarray, np.asarray)
    bounds = Bounds(scale([prior.low]), scale([prior.high]))
    problem = differenced(Problem(bounds, lambda p: 0 * p[0])).with_priors({0: prior}, [0] * logged)
    draws = back(sampled(problem, [1.0])[0])
    assert np.mean(draws < prior.median) == pytest.approx(0.5, abs=0.03)


def test_threads_change_no_draw():
    one, two = (sampled(BANANA, [1, 1], threads, Goal(trials=1600)) for threads in (1, 2))
    np.testing.assert_array_equal(one, two)


def test_a_guide_learns_a_cubic_ridge_and_every_target_has_its_true_gradient():
    bounds = Bounds(np.array([-2.2, -99]), np.array([2.6, 99]))
    bent = Problem.least_squares(
        lambda p: np.array([p[0], p[1] - p[0] ** 2 - p[0] ** 3 / 5]), bounds
    )
    laplace, points = (
        Laplace.at(searched(bent, [1, 1])),
        np.random.default_rng(1).normal(size=(2, 900)),
    )
    guide = finish(QuadraticGuide.at(bent, laplace)).refitted(points)
    assert guide.problem.nll(points) == pytest.approx(bent.nll(points), abs=0.05)
    profile = [searched(bent.fixing(0, x), [x, 0]) for x in np.linspace(-2.2, 2.6, 8)]
    plain = Unbounded(differenced(bent), laplace)
    for target in plain, plain.along(0, profile), replace(plain, guide=guide):
        wanted = derivatives(lambda p, t=target: t.score(p)[0], points[:, 0], np.ones(2, bool))
        assert target.new_gradient()(points)[:, 0] == pytest.approx(wanted, abs=0.01)


def test_a_guide_that_is_wrong_changes_no_answer():
    """exp(x) is normal about 1, so the density of x has a long lower tail."""
    problem = Problem.least_squares(
        lambda p: np.array([(np.exp(p[0]) - 1) / 0.5, p[0], p[1]]), WIDE
    )
    x, grid = sampled(problem, [0.1, 0.1], guided=True)[0], np.linspace(-6, 3, 2000)
    density = np.exp(-problem.nll(np.array([grid, 0 * grid])))
    assert np.mean(x < -1) == pytest.approx(density[grid < -1].sum() / density.sum(), abs=0.025)
