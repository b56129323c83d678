"""A ridge that forks is followed along whichever branch is higher."""

import numpy as np
import pytest

from sra_desktop.engine.inference.optimiser import find_mode
from sra_desktop.engine.inference.problem import Bounds, Problem
from sra_desktop.engine.integrated.larger import SizeProfile, chance_above, with_log_barrier
from sra_desktop.util.steps import finish

BOUNDS = Bounds(np.array([1e-4, -12.0]), np.array([1 - 1e-4, 12.0]))


def residuals(points):
    """Two peaks of one height. That at a size of 0.75 has four times the other's volume."""
    size, other = points
    small, large = (
        [(size - 0.25) / 0.02, (other - 4) / 0.5],
        [(size - 0.75) / 0.08, 2 * other + 8],
    )
    return np.where(other > 0, small, large)


def test_a_probe_finds_the_branch_that_the_mode_does_not_lead_to():
    problem = with_log_barrier(Problem.least_squares(residuals, BOUNDS), 1, BOUNDS)
    profile = SizeProfile(problem, 0, np.full(2, 1e-6))
    start = finish(find_mode(problem, np.array([0.3, 3.0])))
    assert max(knot.size for knot in finish(profile.branch(start))) < 0.4
    knots = finish(profile.highest_branches(start, np.array([[0.8], [-1.0]])))
    assert chance_above(knots, 0.42) == pytest.approx(0.8, abs=0.04)
    same = finish(profile.highest_branches(start, np.array([[0.3], [1.0]])))
    assert max(knot.size for knot in same) < 0.4
