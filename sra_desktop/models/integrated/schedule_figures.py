"""Figures of what a fish is at each age and length: growth, spawning and selectivity."""

import numpy as np
from scipy.special import softmax

from sra_desktop.assessment.figures import AGE_LABEL, LENGTH_LABEL
from sra_desktop.core.result import Result
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.laplace import Z_95
from sra_desktop.engine.integrated.stock import EGGS
from sra_desktop.models.integrated.biology import maturity
from sra_desktop.models.integrated.inputs import IntegratedInputs
from sra_desktop.models.integrated.parameter_registry import by_age
from sra_desktop.models.integrated.priors import mortality_prior
from sra_desktop.plots.figure import Axis, Band, Figure, Layer, Line, axis_from_zero, series_colour


def growth_figure(inputs: IntegratedInputs, result: Result, r: int) -> Figure:
    biology, layers = inputs.data.model.regions[r].biology, list[Layer]()
    mean, sd = result.arrays[f"growth_{r}"].reshape(2, len(biology.growth), -1)
    sexes = (("female", "Females"), ("male", "Males")) if len(mean) > 1 else (("estimate", "Mean"),)
    for length, spread, (colour, name) in zip(mean, Z_95 * sd, sexes, strict=True):
        low = np.maximum(length - spread, 0)
        layers.append(Band(biology.age, low, colour, opacity=0.15, high=length + spread))
        layers.append(Line(biology.age, length, colour, name))
    x = Axis("Age (years)", biology.age[0], biology.age[-1], whole=True)
    y = axis_from_zero("Length (cm)", [mean + 2 * sd])
    return Figure("Growth, with 95% of fish", x, y, tuple(layers), legend=len(mean) > 1)


def selectivity_figures(inputs: IntegratedInputs, result: Result, r: int) -> list[Figure]:
    """The last year's gears, with what they catch dashed, and earlier ones thinly."""
    region, fleets = inputs.data.model.regions[r], inputs.data.regions[r].fleets
    age, length = region.biology.age, (region.biology.edge_cm[1:] + region.biology.edge_cm[:-1]) / 2
    caught, kept = result.arrays[f"selectivity_{r}"], result.arrays[f"kept_{r}"][:, : len(age)]
    by_length, by_age = list[Layer](), list[Layer]()
    for f, today in enumerate(region.years.reference_gear):
        colour, name = series_colour(fleets[f] + 1), inputs.settings.fleets[fleets[f]].name
        for g in np.unique(region.years.gear[:, f]):
            style = (colour, name, 1.0, 2.0) if g == today else (colour, "", 0.5, 1.0)
            by_length.append(Line(length, caught[g] * region.gears.keep[g], *style))
            by_age.append(Line(age, kept[g], *style))
        if region.gears.keep[today].min() < 0.5:
            by_length.append(Line(length, caught[today], colour, width=1, dashed=True))
    y = Axis("Share", 0, 1.05)
    mean, sd = result.arrays[f"growth_{r}"]
    x = Axis("Length (cm)", 0, min(length[-1], (mean + 3 * sd).max()))
    return [
        Figure("Kept by length", x, y, tuple(by_length), legend=True),
        Figure("Kept by age", Axis("Age (years)", age[0], age[-1], True), y, tuple(by_age), True),
    ]


def spawning_figures(inputs: IntegratedInputs, result: Result, r: int) -> list[Figure]:
    """Maturity, eggs and any sex ratio in the unfished stock, by age and by length."""
    biology, settings = inputs.data.model.regions[r].biology, inputs.settings.biology
    age, length = biology.age, (biology.edge_cm[1:] + biology.edge_cm[:-1]) / 2
    mean, sd = result.arrays[f"growth_{r}"].reshape(2, len(biology.growth), -1, 1)
    key = softmax(-0.5 * ((length - mean) / np.maximum(sd, np.diff(length).max() / 2)) ** 2, axis=2)
    mortality = result.quantities.get("natural_mortality")
    rate = mortality.estimate if mortality else mortality_prior(settings).median
    fish = key * np.exp(-rate * age)[:, None]
    of_sex = "Males mature" if settings.female_by_age else "Mature"
    shares = {of_sex: maturity(settings, age, length) * (age > 0)[:, None]}
    shares["Eggs"] = biology.output[EGGS, 0]
    female = by_age(settings.female_by_age or (1.0,), age)[:, None] * fish[0]

    def figure(title: str, x: Axis, at: Floats, over: int) -> Figure:
        total = np.maximum(fish[0].sum(axis=over), 1e-300)
        curves = {name: (share * fish[0]).sum(axis=over) / total for name, share in shares.items()}
        curves["Eggs"] /= curves["Eggs"][at <= x.high].max()
        if settings.female_by_age or len(fish) > 1:
            curves["Female"] = female.sum(axis=over) / np.maximum(
                fish.sum(axis=(0, over + 1)), 1e-300
            )
        lines = (Line(at, y, series_colour(i), name) for i, (name, y) in enumerate(curves.items()))
        return Figure(title, x, Axis("Share, or of the most", 0, 1.05), tuple(lines), legend=True)

    longest = min(length[-1], float((mean + 2.5 * sd).max()))
    return [
        figure("Spawning by age", Axis(AGE_LABEL, age[0], age[-1], whole=True), age, 1),
        figure("Spawning by length", Axis(LENGTH_LABEL, 0, longest), length, 0),
    ]
