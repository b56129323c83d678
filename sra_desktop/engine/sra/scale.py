"""Finding the size of stock that has a given mean harvest rate.

In a depleted stock the posterior is a thin curved sheet beside the crash, since a small change
in MSY or in one anomaly kills the stock. Chains therefore move y, the mean of ln U over the years
with an index, and MSY is solved for. A larger stock is fished less in every year, so y falls
steadily with MSY and there is one answer.
"""

from sra_desktop.engine.arrays import Integers
from sra_desktop.engine.jit import inline, routine
from sra_desktop.engine.simd.lane_math import exp, log, maximum, minimum
from sra_desktop.engine.simd.lanes import Lanes, any_lane, full, where
from sra_desktop.engine.sra.dynamics import SEARCH, Group, Workspace, run_years
from sra_desktop.engine.sra.stock import Stock

TOLERANCE = 1e-6  # in y
SLOPE_SPAN = 2e-3  # the slope is a secant across at most this much of y
MAX_PASSES = 70  # enough to halve any bracket down to rounding error


@inline
def _mean_log_rate(work: Workspace, years: Integers) -> Lanes:
    total, product = full(work.harvest_rate, 0.0), full(work.harvest_rate, 1.0)
    for i in range(len(years)):
        product *= work.harvest_rate[years[i]]
        if i % 8 == 7 or i == len(years) - 1:  # eight rates cannot underflow
            total += log(product)
            product = full(product, 1.0)
    return total * (1 / len(years))


@routine
def solve_scale(
    stock: Stock,
    per_tonne: Group,
    work: Workspace,
    years: Integers,
    target: Lanes,
    guess: tuple[Lanes, Lanes],
    bounds: tuple[float, float],
    active: Lanes,
) -> tuple[Lanes, Lanes, Lanes]:
    """The MSY at which y is `target`, its slope -dy / d ln MSY, and the lanes that converged.

    Secant steps are taken inside a bracket that shrinks from `bounds`, and it is halved when they
    lag. `per_tonne` has the R0 of one tonne of MSY, and `guess` is an MSY with its slope.
    """
    msy, slope = minimum(maximum(guess[0], bounds[0]), bounds[1]), guess[1]
    low = msy_before = residual_before = full(msy, 0.0)
    high = step_before = step_earlier = full(msy, 4 * bounds[1])
    converged = low > 0.0
    for iteration in range(MAX_PASSES):
        group = Group(per_tonne.r0 * msy, *per_tonne[1:])
        run_years(stock, group, work, SEARCH)
        # exp(-y) is biomass over catch, which is nearly a straight line in MSY.
        residual = exp(target - _mean_log_rate(work, years)) - 1.0
        if iteration:
            secant = msy * (residual - residual_before) / (msy - msy_before)
            slope = where(active & (secant > 0.0), secant, slope)
            converged = converged | (
                active & (abs(residual) < TOLERANCE) & (abs(residual_before) < SLOPE_SPAN)
            )
        low, high = where(residual < 0.0, msy, low), where(residual < 0.0, high, msy)
        active = active & ~converged & (low < bounds[1]) & (high > bounds[0])
        if not any_lane(active):
            break
        least_residual = where(residual < 0.0, -TOLERANCE / 2, full(residual, TOLERANCE / 2))
        step = -msy * where(abs(residual) < TOLERANCE / 2, least_residual, residual) / slope
        step = minimum(maximum(msy + step, msy / 2), msy * 2) - msy
        bracketed = (low > 0.0) & (high <= bounds[1])
        is_lagging = (
            (msy + step <= low) | (msy + step >= high) | (abs(step) > abs(step_earlier) / 2)
        )
        step = where(
            bracketed & is_lagging & (abs(residual) > TOLERANCE), (low + high) / 2 - msy, step
        )
        msy_before, residual_before, step_earlier, step_before = msy, residual, step_before, step
        msy = where(active, minimum(maximum(msy + step, bounds[0]), bounds[1]), msy)
    return msy, slope, converged
