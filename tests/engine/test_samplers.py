"""The samplers on a target with a known answer, and with nothing to do with fish."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import optimize

from sra_desktop.engine.inference.chains import Population, mcmc
from sra_desktop.engine.inference.differential_evolution import DROP_95, best_fit
from sra_desktop.engine.inference.hmc import hmc
from sra_desktop.engine.inference.sample import Chains, Convergence, Goal
from sra_desktop.engine.inference.sir import Screened, sir
from sra_desktop.engine.inference.workers import workers
from sra_desktop.engine.simd import streams

SIZE = 6


@dataclass
class Banana:
    """Standard normal priors, and y = x1 + x0^2 seen with noise. The answer is by quadrature."""

    noise: float = 0.4
    seen: float = 1.0
    seed: int = 1
    block_size: int = 4000
    keys: int = 2
    free, moving, point = np.arange(2, 2 + SIZE), np.arange(SIZE), slice(2, None)

    def fit(self, x):
        return -0.5 * ((x[1] + x[0] ** 2 - self.seen) / self.noise) ** 2

    def points(self, trials):
        return streams.normals(self.seed, trials, 0, SIZE).astype(float)

    def screen(self, trials):
        return Screened(trials, self.fit(self.points(trials)))

    def scorer(self):
        def score(states):
            states[0], states[1] = -0.5 * (states[2:] ** 2).sum(axis=0), self.fit(states[2:])

        return score

    def integrator(self):
        return self

    def refitted(self, states, weight, ridge):
        return self, states

    def score(self, points):
        states = np.vstack([points[:2], points])
        self.scorer()(states)
        return states

    def follow(self, path, points, momenta):
        for _ in range(path.leaps):
            points = points + path.step_sizes / 2 * (path.covariance @ momenta)
            gradient, pull = -points, (self.seen - points[1] - points[0] ** 2) / self.noise**2
            gradient[:2] += path.power * pull * [2 * points[0], np.ones(len(pull))]
            momenta = momenta + path.step_sizes * gradient
            points = points + path.step_sizes / 2 * (path.covariance @ momenta)
        return points, momenta

    def monitored(self, sample):
        if isinstance(sample, Chains):
            return list(sample.flat[2:5])
        return list(self.points(np.repeat(sample.trial, sample.times))[:3])

    def population(self):
        states = np.vstack([np.zeros((2, 4000)), self.points(np.arange(4000))])
        self.scorer()(states)
        return Population(states, np.zeros(4000))

    def moments(self):
        grid = np.array(np.meshgrid(*[np.linspace(-6, 6, 1200)] * 2)).reshape(2, -1)
        weight = np.exp(self.fit(grid) - 0.5 * (grid**2).sum(axis=0))
        mean = grid @ weight / weight.sum()
        return [*mean, 0], [*np.sqrt((grid**2) @ weight / weight.sum() - mean**2), 1]


def run(method, target, goal=None, threads=1):
    with workers(threads) as pool:
        if method == "sir":
            return list(sir(target, goal or Goal(), pool))[-1]
        sampler = hmc if method == "hmc" else mcmc
        return list(sampler(target, target.population(), goal or Goal(), pool, target.seed))[-1]


def agrees(draws, target):
    mean, sd = target.moments()
    close_means = (np.abs(np.mean(draws, axis=1) - mean) < 0.08 * np.array(sd)).all()
    return close_means and np.allclose(np.std(draws, axis=1), sd, rtol=0.06)


@pytest.mark.parametrize("method", ["sir", "mcmc", "hmc"])
def test_the_posterior_is_found_and_a_wrong_one_would_be_noticed(method):
    target = Banana()
    sample = run(method, target).sample()
    draws = target.monitored(sample)
    assert Convergence.of(sample, draws).reaches(2000)
    assert agrees(draws, target)
    assert not agrees(draws, Banana(seen=1.4))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["sir", "mcmc", "hmc"])
def test_the_reported_ess_tells_the_true_error(method):
    errors = []
    for seed in range(30):
        target = Banana(seed=seed)
        sample = run(method, target, Goal(trials=4000 if method == "hmc" else 20_000)).sample()
        draws = target.monitored(sample)[1]
        errors.append(
            (draws.mean() - target.moments()[0][1]) / draws.std() * sample.ess(draws) ** 0.5
        )
    assert 0.6 < np.sqrt(np.mean(np.square(errors))) < 1.35


def test_many_short_chains_fail_r_hat_if_they_remember_their_starts():
    rng, chains = np.random.default_rng(1), Chains(np.empty((1, 128, 40)))
    noise, start = rng.standard_normal((128, 40)), np.sort(rng.standard_normal((128, 1)), axis=0)
    assert Convergence.of(chains, [noise.ravel()]).reaches(2000)
    assert not Convergence.of(chains, [(noise + 0.2 * start).ravel()]).mixed
    stuck = (noise + 0.3 * rng.permutation(start)).ravel()  # in what the starts were not sorted by
    true_ess = stuck.var() / (0.09 * start.var() / 128 + 1 / noise.size)
    assert chains.ess(stuck) == pytest.approx(true_ess, rel=0.25)


@pytest.mark.parametrize("trials", [1, 33, 4001, 10_007])
def test_exactly_the_trials_asked_for_are_run(trials):
    assert run("sir", Banana(), Goal(trials=trials)).tally.trials == trials
    assert run("mcmc", Banana(), Goal(trials=trials)).trials == trials


def test_memory_is_bounded_and_the_answer_is_still_right():
    target = Banana()
    state = run("sir", target, Goal(trials=1_500_000), threads=2)
    assert len(state.reservoir.kept.trial) == state.reservoir.capacity
    assert agrees(target.monitored(state.sample()), target)
    assert run("mcmc", target, Goal(trials=150_000)).sample().flat.shape[1] < 2 * Goal().draws


@pytest.mark.parametrize("method", ["sir", "mcmc"])
def test_nan_is_an_error_and_not_a_rejection(method):
    class Broken(Banana):
        def fit(self, x):
            return np.where(x[2] > 2, np.nan, super().fit(x))

        def population(self):
            return Banana().population()

    with pytest.raises(FloatingPointError):
        run(method, Broken())


def test_the_best_fit_and_its_interval_match_a_profile_likelihood():
    def log_posterior(x):
        return -0.5 * (((x[0] - 1) / 0.5) ** 2 + ((x[1] - x[0] ** 2) / 0.1) ** 2)

    starts = np.random.default_rng(1).uniform(-3, 3, (2, 200))
    state = list(best_fit(log_posterior, starts, np.arange(2), seed=1))[-1]
    assert state.converged
    np.testing.assert_allclose(state.best[:, 0], [1, 1], atol=2e-3)
    end = optimize.brentq(lambda x: log_posterior([x, x**2]) + DROP_95, 1, 3)
    assert [state.region[0].min(), state.region[0].max()] == pytest.approx([2 - end, end], abs=0.02)
