"""The equilibrium model, as the window and the command line see it."""

import functools

from sra_desktop.core.progress import at_once
from sra_desktop.core.result import Result
from sra_desktop.core.spec import Drawing, Explorer, Method, ModelSpec, Page, Slider, TableSpec
from sra_desktop.models.crab.equilibrium.estimators import LABELS, solve
from sra_desktop.models.crab.equilibrium.inputs import (
    EquilibriumInputs,
    EquilibriumSettings,
    prepare,
)
from sra_desktop.models.crab.equilibrium.pages import (
    change_page,
    fishing_page,
    four_views,
    width_page,
)
from sra_desktop.models.crab.records import draw_records
from sra_desktop.models.dispatch import changed
from sra_desktop.plots.layout import Message, column


def sliders(inputs: EquilibriumInputs) -> tuple[Slider, ...]:
    biology, q = inputs.settings.biology, inputs.data.catchability
    k, linf, m = biology.growth_k, biology.growth_linf_cm, biology.natural_mortality
    return (
        Slider("biology.growth_k", "K", k / 2, min(2 * k, 5), k),
        Slider("biology.growth_linf_cm", "L∞ (cm)", 0.85 * linf, 1.15 * linf, linf),
        Slider("biology.natural_mortality", "M", 0, max(2 * m, 1), m),
        Slider("fishery.catchability", "q", q / 4, 3 * q, q),
    )


def explore(inputs: EquilibriumInputs) -> Drawing:
    views = four_views(inputs, solve(inputs, with_change_points=False))
    left_out = " ".join(notice for notice in inputs.notices if "gives no Z" in notice)
    return column(views, Message(left_out), weights=(1, 0))


def status_line(result: Result) -> str:
    used = (f"{len(sex.year)} years of {sex.name}s" for sex in result.inputs.data.sexes)
    return "  |  ".join(["Equilibrium", *used, f"{result.seconds:.2f} s"])


HEADER = ("year", "effort", "width_female_cm", "width_male_cm")
SPEC = ModelSpec(
    name="crab-equilibrium",
    settings=EquilibriumSettings,
    methods=(Method("auto", "Solve", "Work out the four views and the change points."),),
    tables=(TableSpec(("datafile",), "Effort and widths", HEADER, draw_records),),
    prepare=prepare,
    run=lambda inputs, _threads: at_once(functools.partial(solve, inputs)),
    only_sums=True,
    labels=LABELS,
    status_line=status_line,
    pages=(
        Page("Four views", four_views),
        Page("F against M", fishing_page),
        Page("Mean width", width_page),
        Page("Change points", change_page),
    ),
    explorer=Explorer("Sliders", sliders, changed, explore),
    assumptions=(
        "Each year's mean width comes from a stock in equilibrium, with steady recruitment.",
        "Crabs above the knife-edge width are all equally vulnerable, and grow as set.",
        "Fishing mortality is in proportion to effort.",
    ),
)
