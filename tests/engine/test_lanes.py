import numba
import numpy as np
import pytest

from sra_desktop.engine.simd import lane_math
from sra_desktop.engine.simd.lane_arrays import in_lanes, zeros
from sra_desktop.engine.simd.lanes import WIDTH, matrix, padded, rows


@numba.njit
def _apply(values):
    for column in range(0, values.shape[1], WIDTH):
        lanes = rows(values, column)
        lanes[0], lanes[1] = lane_math.exp(lanes[0]), lane_math.log(lanes[1])
        lanes[2], lanes[3] = lane_math.circle(lanes[2])


def apply(powers, positives, turns, dtype):
    values = padded(np.array([powers, positives, turns, turns]), dtype)
    given = values.astype(float)
    _apply(values)
    return given, values


@pytest.mark.parametrize(("dtype", "reach"), [(np.float32, 80), (np.float64, 700)])
def test_functions_are_accurate_over_their_whole_range(dtype, reach):
    powers = np.append(np.linspace(-reach, reach, 20_001), np.linspace(-0.01, 0.01, 2000))
    given, found = apply(powers, np.exp(powers), np.linspace(0, 1, len(powers)), dtype)
    few_units = 4 * np.finfo(dtype).eps
    np.testing.assert_allclose(found[0], np.exp(given[0]), rtol=few_units)
    np.testing.assert_allclose(found[1], np.log(given[1]), rtol=few_units)
    angle = 2 * np.pi * (given[2] - 0.5)
    np.testing.assert_allclose(found[2:], [np.sin(angle), np.cos(angle)], atol=1e-6)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_nan_is_never_turned_into_a_number(dtype):
    assert np.isnan(apply([np.nan], [np.nan], [np.nan], dtype)[1]).all()


def test_exp_saturates_instead_of_wrapping_round():
    found = apply([-1e6, 1e6], [1, 1], [0, 0], np.float32)[1][0]
    assert 0 < found[0] < 1e-37
    assert 1e37 < found[1] < np.inf


def test_matrices_start_on_a_cache_line():
    assert all(matrix(n, WIDTH, np.float32).ctypes.data % 64 == 0 for n in range(1, 9))


@numba.njit(boundscheck=True)
def _double(values, i, j, k):
    array = in_lanes(values)
    array[i, j, k] = 2.0 * array[i][j][k]
    return array[i].shape


def test_a_lane_array_is_indexed_as_numpy_would():
    values = np.random.default_rng(1).random((2, 3, 4, WIDTH))
    expected = values.copy()
    expected[1, 2, 1] *= 2
    assert _double(values, 1, 2, 1) == (3, 4)
    assert (values == expected).all()


@pytest.mark.parametrize("index", [(2, 0, 0), (0, 3, 0), (0, 0, 4), (1, -1, 0)])
def test_a_lane_arrays_bounds_are_checked_on_each_axis(index):
    with pytest.raises(IndexError):
        _double(zeros(2, 3, 4), *index)
