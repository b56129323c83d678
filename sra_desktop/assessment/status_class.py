"""A suggested class of the Status of Australian Fish Stocks reports, with its reasons."""

from sra_desktop.core.call import CANNOT_TELL, NOT_NEEDED, side_of
from sra_desktop.core.reference_points import TO_LIMIT, ReferencePoints
from sra_desktop.core.result import Result, unreliable
from sra_desktop.util.formatting import chance, counted, listed, percent

UNDEFINED = "undefined"
TREND_YEARS = 3
RISING = 1.01  # times the stock of so many years before
SUGGESTION = (
    "This is a suggestion from one model, for the scientist to weigh with all the other evidence."
)


def _open_across_priors(result: Result) -> str:
    """Why other reasonable priors leave the side of the limit open; empty if they do not."""
    if not (result.call and result.p_below_limit is not None):
        return ""
    others = [other for doubt in result.doubts or () for other in doubt.alternatives]
    chances = [result.p_below_limit]
    chances += [other.p_below_limit for other in others if other.p_below_limit is not None]
    low, high = min(chances), max(chances)
    is_open = low < 0.5 < high
    if result.call == CANNOT_TELL:  # the limit must then pass the same test as a call
        untried = result.doubts is None or any(other.why_not == NOT_NEEDED for other in others)
        is_open = untried or CANNOT_TELL in (side_of(low), side_of(high)) or is_open
    if not is_open:
        return ""
    hinges = result.sensitivity.hangs_on if result.sensitivity else []
    span = listed(dict.fromkeys(map(chance, (low, high)))).replace(" and ", " to ")
    hangs = f", and it hangs on {listed(doubt.subject for doubt in hinges)}" if hinges else ""
    return f"Across reasonable priors the chance of being below the limit is {span}{hangs}"


def _why_undefined(reference: ReferencePoints, result: Result, uninformed: str) -> str:
    if why := unreliable(result) or uninformed:
        return why
    level = result.quantities[reference.basis]
    if result.p_below_limit is None and level.low < reference.rule.limit < level.high:
        return "The best fit's interval lies on both sides of the limit"
    return _open_across_priors(result)


def _evidence(reference: ReferencePoints, result: Result) -> tuple[bool, bool, str, str]:
    """Whether the stock is below the limit and is fished hard enough to be, with each in words."""
    limit, measure = percent(reference.rule.limit), reference.measure
    rate = (
        f"{reference.rate_holding(reference.rule.limit)}, the rate that would hold it at the limit"
    )
    p_low, p_hard = result.p_below_limit, result.p_above_limit_rate
    if p_low is None or p_hard is None:
        level, times = (result.quantities[n].estimate for n in (reference.basis, TO_LIMIT))
        return (
            level < reference.rule.limit,
            times > 1,
            f"The best fit has {measure} at {percent(level)}, against a limit of {limit}.",
            f"The {reference.rate} is {times:.2f} times {rate}.",
        )
    return (
        p_low > 0.5,
        p_hard > 0.5,
        f"The chance that {measure} is below the limit of {limit} is {chance(p_low)}.",
        f"The chance that the {reference.rate} is above {rate}, is {chance(p_hard)}.",
    )


def status_class(
    reference: ReferencePoints, result: Result, uninformed: str = ""
) -> dict[str, str]:
    """A Result's class and its reasons. `uninformed` says why the data tell nothing, if so."""
    if why := _why_undefined(reference, result, uninformed):
        reasons = f"The data cannot tell which side of the limit the stock is on. {why}."
        return {"status_class": UNDEFINED, "status_reasons": f"{reasons} {SUGGESTION}"}
    is_low, is_fished_hard, of_stock, of_fishing = _evidence(reference, result)
    path = result.series[reference.basis].estimate[-1 - TREND_YEARS :]
    is_rising = path[-1] > RISING * path[0]
    of_trend = (
        f"Over the last {counted(len(path) - 1, 'year')} it has gone from {percent(path[0])} to "
        f"{percent(path[-1])} of unfished."
    )
    name, meaning = "sustainable", "above the limit, at a rate that should keep it there"
    if is_low and is_rising and not is_fished_hard:
        name, meaning = "recovering", "below the limit, but rising at a rate that rebuilds it"
    elif is_low:
        name, meaning = "depleted", "below the limit, and not shown to be rebuilding"
    elif is_fished_hard:
        name, meaning = "depleting", "above the limit, but at a rate that would take it below"
    sentences = of_stock, of_trend * is_low, of_fishing, f"So it is most likely {meaning}."
    return {
        "status_class": name,
        "status_reasons": " ".join(filter(None, [*sentences, SUGGESTION])),
    }
