import numba
import numpy as np
import pytest
from scipy import stats

from sra_desktop.engine.simd import streams
from sra_desktop.engine.simd.lanes import WIDTH, rows


@numba.njit
def _words(seed, trials, stream, place, out):
    lanes = rows(out, 0)
    found = streams.four_uniforms(lanes, seed, rows(trials, 0)[0], stream, place)
    lanes[0], lanes[1], lanes[2], lanes[3] = found


# Random123's known answers for Philox4x32-10: counter, key, output.
@pytest.mark.parametrize(
    ("counter", "key", "expected"),
    [
        ((0, 0, 0, 0), (0, 0), (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)),
        (
            (0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344),
            (0xA4093822, 0x299F31D0),
            (0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1),
        ),
    ],
)
def test_the_generator_is_philox(counter, key, expected):
    trials = np.full((1, WIDTH), counter[0] + (counter[1] << 32), np.uint64).view(np.int64)
    out = np.empty((4, WIDTH))
    _words(key[0] + (key[1] << 32), trials, counter[3], counter[2], out)
    assert (out[:, 5] * 2**31 - 0.5).tolist() == [word >> 1 for word in expected]


@pytest.fixture(scope="module")
def normals():
    return streams.normals(7, np.arange(200_000), streams.RECRUITMENT, 50).astype(float)


def test_normals_have_the_right_shape_and_tails(normals):
    assert stats.kstest(normals[:5].ravel(), "norm").pvalue > 0.01
    for reach in 2, 3, 4, 4.5:
        expected = normals.size * stats.norm.sf(reach)
        for side in 1, -1:
            assert abs((side * normals > reach).sum() - expected) < 4 * expected**0.5


@pytest.mark.parametrize("power", [1, 2])
def test_normals_are_independent_across_years_trials_and_seeds(normals, power):
    other_seed = streams.normals(8, np.arange(200_000), streams.RECRUITMENT, 10)
    other_stream = streams.uniforms(7, np.arange(200_000), streams.PARAMETERS, 4)
    table = np.vstack([normals, np.roll(normals[:10], 1, axis=1), other_seed, other_stream])
    between = np.corrcoef(table**power) - np.eye(len(table))
    assert np.abs(between).max() < 4.8 / np.sqrt(200_000)


def test_a_trial_has_the_same_numbers_wherever_it_falls(normals):
    chosen = np.array([199_999, 3, 77_001])
    assert (streams.normals(7, chosen, streams.RECRUITMENT, 9) == normals[:9, chosen]).all()


@numba.njit
def _binomial(values):
    for column in range(0, values.shape[1], WIDTH):
        v = rows(values, column)
        v[0] = streams.binomial(v[0], v[1], v[2], v[3])


@pytest.mark.parametrize(
    ("size", "chance"), [(1, 0.3), (12, 0.8), (999, 0.5), (400, 0.02), (0, 0.6)]
)
def test_binomial_inverts_the_distribution(size, chance):
    uniform = (np.arange(1600) + 0.4) / 1600
    values = np.array(np.broadcast_arrays(size, chance, 0.5, uniform), float)
    _binomial(values)
    np.testing.assert_array_equal(
        np.sort(values[0]),
        np.sort(stats.binom.ppf(1 - uniform if chance > 0.5 else uniform, size, chance)),
    )


def test_a_fraction_of_a_fish_keeps_its_mean():
    values = np.vstack(
        [np.full((2, 160_000), [[2.3], [0.7]]), np.random.default_rng(1).random((2, 160_000))]
    )
    _binomial(values)
    assert values[0].mean() == pytest.approx(2.3 * 0.7, abs=0.01)
