"""The tape gives NumPy's values and their true gradients, whatever is recorded on it."""

import numpy as np
import pytest
from scipy import stats

from sra_desktop.engine.autodiff import tracing
from sra_desktop.engine.autodiff.tape import Gradient, Reader, Tape
from sra_desktop.engine.inference.problem import derivatives

KNOTS, MATRIX = np.array([0.2, 0.9, 1.0, 1.4]), np.arange(18.0).reshape(6, 3) % 4
STEPS = [
    lambda x, y: x + y,
    lambda x, y: 2 - x - 0.5 * y,
    lambda x, y: x * y[::-1],
    lambda x, y: x / (1 + y * y) + 3 / (2 + np.square(x)),
    lambda x, _: np.exp(-x * x),
    lambda x, y: np.log(1 + x * x) - np.sqrt(2 + y * y),
    lambda x, y: np.maximum(x, y + 0.01) + np.minimum(0.7, x),
    lambda x, y: np.where(x > y + 0.02, x, np.where(y < 0.6, 1.0, -y)),
    lambda x, _: np.interp(x, KNOTS, [1, 3, -1, 0.5]) + np.clip(x, 0.61, 0.93),
    lambda x, y: np.concatenate([x @ MATRIX / 6, np.zeros(1), (y[:2] * x.sum()) / 6]),
    lambda x, y: np.stack([x, y, np.ones(6)]).T.cumprod(1).sum(1) / 3,
    lambda x, y: x * 0.0 + (y - y) + np.exp(0.0 * x) * y,
    lambda x, y: (x.reshape(2, 3) @ y.reshape(3, 2))[[0, 0, 1, 1, 0, 1], [0, 1, 0, 1, 1, 1]] / 3,
]


def random_function(seed):
    """A function of six numbers and a held one, whose steps take any two earlier results."""
    rng = np.random.default_rng(seed)
    plan = [(STEPS[rng.integers(len(STEPS))], *rng.integers(i + 2, size=2)) for i in range(12)]

    def function(given):
        results = [given["x"], given["x"][::-1] * given["held"]]
        for step, a, b in plan:
            results.append(step(results[a], results[b]))
        return {"total": -2 * sum(each.sum() for each in results[::3]), "last": results[-1]}

    return function


@pytest.mark.parametrize("seed", range(40))
def test_values_and_gradients_are_numpys(seed):
    function, points = random_function(seed), np.random.default_rng(seed).uniform(0.5, 1.5, (6, 21))
    tape, held = Tape(function, {"x": (6,), "held": ()}), {"held": np.array([0.83])}

    def in_numpy(columns, name="total"):
        return np.stack([function({"x": x, "held": 0.83})[name] for x in columns.T], axis=-1)

    for name, values in Reader(tape, held=held)({"x": points}).items():
        assert values == pytest.approx(in_numpy(points, name), rel=1e-11, abs=1e-12)
    slopes = np.transpose([derivatives(in_numpy, x, np.ones(6, bool), 1e-7) for x in points.T[:3]])
    for dtype, error in (float, 1e-5), (np.float32, 1e-3):
        gradient = Gradient(tape, "total", "x", held, dtype)(points)[:, :3]
        assert gradient == pytest.approx(slopes, rel=error, abs=error * abs(slopes).max())


def test_held_inputs_by_point_are_repeated_for_each_copy():
    tape = Tape(lambda given: {"y": given["a"] * given["b"]}, {"a": (), "b": ()})
    a, b = np.arange(32.0), np.arange(96.0)
    assert Reader(tape, held={"a": a})({"b": b})["y"].tolist() == (np.tile(a, 3) * b).tolist()


def test_an_impossible_point_gives_nan_and_spoils_no_other():
    tape = Tape(lambda given: {"y": np.maximum(np.log(given["x"]), 0.0)}, {"x": ()})
    found = Reader(tape)({"x": np.array([-1.0, np.e])})["y"]
    assert np.isnan(found[0])
    assert found[1] == pytest.approx(1)


@pytest.mark.parametrize("misuse", [lambda x: x if x[0] > 0 else -x, np.asarray, np.sin])
def test_what_a_tape_cannot_record_is_refused(misuse):
    with pytest.raises(TypeError):
        Tape(lambda given: {"y": misuse(given["x"])}, {"x": (2,)})


def test_the_special_functions_are_scipys():
    z = np.linspace(-9, 9, 61)
    cdf, hazard = tracing.normal_cdf_and_hazard(z)
    assert cdf == pytest.approx(stats.norm.cdf(z), rel=1e-9)
    assert hazard == pytest.approx(stats.norm.pdf(z) / stats.norm.cdf(z), rel=1e-9)
    assert tracing.cos(5.5 * z) == pytest.approx(np.cos(5.5 * z), abs=1e-11)
