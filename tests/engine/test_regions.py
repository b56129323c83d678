import numpy as np
import pytest
from matplotlib.path import Path

from sra_desktop.engine.status import SHARES, StatusRule, highest_density_regions


def slanting(rng, n):
    x = rng.lognormal(-0.8, 0.3, n)
    return x, 0.2 / x * rng.lognormal(0, 0.15, n)


def against_zero(rng, n):
    return rng.exponential(0.05, n), rng.gamma(2, 1.5, n)


def two_yolks(rng, n):
    far = rng.random(n) < 0.3
    return rng.lognormal(np.where(far, -0.2, -2), 0.15), rng.lognormal(np.where(far, -2, 0), 0.2)


def inside(region, x, y):
    rings = np.split(region, np.flatnonzero(np.isnan(region[:, 0])))
    points = np.column_stack([x, y])
    return sum(Path(r[~np.isnan(r[:, 0])]).contains_points(points) for r in rings) % 2 == 1


@pytest.mark.parametrize("draw", [slanting, against_zero, two_yolks])
@pytest.mark.parametrize("copies", [1, 4])
def test_each_region_holds_its_share_of_fresh_draws(draw, copies):
    rng = np.random.default_rng(2)
    regions = highest_density_regions(*np.repeat(draw(rng, 10_000 // copies), copies, axis=1))
    fresh = draw(rng, 40_000)
    for region, share, tolerance in zip(regions, SHARES, (0.007, 0.025, 0.02), strict=True):
        assert inside(region, *fresh).mean() == pytest.approx(share, abs=tolerance)
        assert np.nanmin(region) >= 0


def test_the_regions_are_of_highest_density_on_the_natural_scales():
    rng = np.random.default_rng(3)
    yolk = highest_density_regions(rng.lognormal(0, 0.7, 20_000), rng.normal(5, 0.5, 20_000))[2]
    mode, median = np.exp(-0.49), 1.0
    assert inside(yolk, [mode, median], [5, 5]).tolist() == [True, False]


def test_with_no_catch_it_is_a_line():
    x = np.random.default_rng(1).normal(0.5, 0.05, 20_000)
    white = highest_density_regions(x, np.zeros_like(x))[1]
    np.testing.assert_allclose(white, [[0.436, 0], [0.564, 0]], atol=0.005)


def test_a_few_draws_make_no_egg():
    x = np.repeat([0.1, 0.2, 0.3], [9998, 1, 1])
    assert highest_density_regions(x, x**2) == []


@pytest.mark.parametrize(
    ("egg_ratio", "harvest_ratio", "zone"),
    [
        (0.4, 1.0, "A"),
        (0.8, 1.01, "B"),
        (0.25, 0.51, "C"),
        (0.25, 0.5, "D"),
        (0.39, 1.0, "C"),
        (0.05, 0.0, "D"),
        (0.05, 0.001, "C"),
    ],
)
def test_zones_by_hand(egg_ratio, harvest_ratio, zone):
    zones = StatusRule().zones(np.array(egg_ratio), np.array(harvest_ratio))
    assert [name for name, found in zones.items() if found] == [zone]
