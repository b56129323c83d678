"""Small pictures in the form: the curves as they are typed, and the priors that can work."""

import numpy as np

from sra_desktop.core.inputs import Values
from sra_desktop.core.spec import Preview
from sra_desktop.engine.arrays import Flags
from sra_desktop.engine.biology import length_at_age
from sra_desktop.engine.sra.kernel import LEADING_ROWS, is_possible, to_natural
from sra_desktop.engine.sra.stock import unfished_stock
from sra_desktop.models.sra.inputs import ages_of
from sra_desktop.models.sra.priors import mortality_prior, parameterisation, productivity_prior
from sra_desktop.models.sra.quantities import LABELS
from sra_desktop.models.sra.schedules import Schedules, schedules
from sra_desktop.models.sra.settings import Biology, Priors, Vulnerability
from sra_desktop.parfile.validation import section_of
from sra_desktop.plots.figure import Area, Axis, Figure, Layer, Line, axis_from_zero, floats, guide
from sra_desktop.util.errors import InputError

UMSY_STEPS, SURVIVAL_STEPS = 96, 16


def _schedules(values: Values) -> Schedules:
    vulnerability = section_of(Vulnerability, values, "vulnerability")
    return schedules(section_of(Biology, values, "biology"), vulnerability)


def _age_axis(by_age: Schedules) -> Axis:
    return Axis("Age (years)", 0, len(by_age.age), whole=True)


def growth_preview(values: Values) -> Figure:
    biology = section_of(Biology, values, "biology")
    by_age = schedules(biology, Vulnerability(by_age=(1.0,)))
    age = np.linspace(1, len(by_age.age), 80)
    length = length_at_age(age, biology.growth_linf_cm, biology.growth_k, biology.growth_t0)
    layers = (
        guide([0, age[-1]], biology.maturity_length_cm, "rule", "Maturity"),
        Line(age, length, name="Length"),
    )
    return Figure("", _age_axis(by_age), axis_from_zero("cm", [length]), layers, legend=True)


def vulnerability_preview(values: Values) -> Figure:
    by_age = _schedules(values)
    age, latest = by_age.age, by_age.selections[-1]
    layers: list[Layer] = [Line(age, s.kept, "prior", width=1) for s in by_age.selections[:-1]]
    layers.append(guide(age, by_age.eggs / by_age.eggs.max(), "rule", "Eggs"))
    layers.append(Line(age, latest.caught, name="Caught"))
    if latest.legal_length_cm:
        layers.append(Line(age, latest.kept, "future", "Kept"))
    return Figure("", _age_axis(by_age), Axis("Share", 0, 1.05), tuple(layers), legend=True)


def possible_preview(values: Values) -> Figure:
    """The part of the prior on productivity for which a stock exists.

    That depends on productivity and survival, never on MSY.
    """
    priors, by_age = section_of(Priors, values, "priors"), _schedules(values)
    if priors.msy_t is None:
        raise InputError("MSY is needed")
    productivity, mortality = productivity_prior(priors), mortality_prior(priors)
    stock = unfished_stock(ages_of(by_age), priors.max_compensation)
    stock = stock._replace(parameterisation=parameterisation((productivity, mortality)))
    productivities, survival = (
        productivity.prior.grid(UMSY_STEPS),
        mortality.prior.grid(SURVIVAL_STEPS),
    )
    grid = np.broadcast_arrays(
        1.0, productivities[:, None], survival, priors.initial_harvest_rate.low, 0.0
    )
    natural = to_natural(stock, np.reshape(grid, (LEADING_ROWS, -1)))
    possible = is_possible(stock, natural).reshape(len(productivities), -1)
    edges = productivity.prior.quantile(np.linspace(0, 1, UMSY_STEPS + 1))
    low, high = priors.msy_t.low, max(priors.msy_t.high, 1.02 * priors.msy_t.low)

    def strip(where: Flags, colour: str, name: str, opacity: float) -> Area:
        ends = np.flatnonzero(np.diff(where, prepend=False, append=False)).reshape(-1, 2)
        x = [[edges[a], edges[b], edges[b], edges[a], np.nan] for a, b in ends]
        y = np.tile([low, low, high, high, np.nan], len(ends))
        return Area(floats(x).ravel(), y, colour, name, opacity)

    always, ever = possible.min(axis=1), possible.max(axis=1)
    layers = (
        strip(always, "living", "Possible", 0.9),
        strip(ever & ~always, "living", "Some", 0.4),
        strip(~ever, "border", "None", 1),
    )
    x, y = (
        axis_from_zero(label, [prior.high])
        for label, prior in (
            (
                f"{LABELS[productivity.quantity]}: {possible.mean():.0%} of draws possible",
                productivity.prior,
            ),
            ("MSY (t)", priors.msy_t),
        )
    )
    return Figure("", x, y, layers, legend=True)


PREVIEWS = (
    Preview("biology", growth_preview),
    Preview("vulnerability", vulnerability_preview),
    Preview("priors", possible_preview, needs_kernels=True),
)
