"""What the data tools and the first two crab models share: a run of one step, and its pages."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from sra_desktop.assessment.estimates import quantity_of
from sra_desktop.core.inputs import Sheet
from sra_desktop.core.result import Quantity, Result, Run, Series, Snapshot
from sra_desktop.core.settings import PlainRun, Settings, setting
from sra_desktop.core.spec import AnyInputs, Drawing, Page
from sra_desktop.engine.arrays import Floats
from sra_desktop.plots.layout import Message
from sra_desktop.util.steps import Stopwatch

ResultPage = Callable[[Result], Drawing]


class OneStepSettings(Settings):
    """The parfile of a model with one method and no random numbers."""

    order = (..., "run")
    run: PlainRun = setting("Run")


def in_one_step(solve: Callable[[AnyInputs], Result]) -> Callable[[AnyInputs, int | None], Run]:
    """The timed run of a model that is too quick to watch."""

    def run(inputs: AnyInputs, _threads: int | None) -> Run:
        yield Snapshot(0.0, "Working")
        clock = Stopwatch()
        return replace(solve(inputs), seconds=clock.seconds)

    return run


def new_result(inputs: AnyInputs, method: str, converged: bool = True, **fields: Any) -> Result:
    """A result of these inputs. Its warnings are their notices, unless others are given."""
    fields.setdefault("warnings", inputs.notices)
    settings = inputs.settings
    return Result(settings.model, method, settings.run.seed, converged, inputs, **fields)


@dataclass
class Findings:
    """The fields of a Result, as one estimator after another fills them in."""

    quantities: dict[str, Quantity] = field(default_factory=dict)
    series: dict[str, Series] = field(default_factory=dict)
    arrays: dict[str, Floats] = field(default_factory=dict)
    tables: dict[str, Sheet] = field(default_factory=dict)
    diagnostics: dict[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def warn(self, text: str) -> None:
        self.warnings += (text,)


def exact_quantities(values: Mapping[str, Any]) -> dict[str, Quantity]:
    """Quantities that are worked out, not estimated, so their intervals have no width."""
    return {name: quantity_of([value] * 3) for name, value in values.items()}


def result_pages(prompt: str, draws: Mapping[str, ResultPage]) -> tuple[Page, ...]:
    """Pages, by title, that show the prompt until there is a result."""

    def page(draw: ResultPage, _inputs: AnyInputs, result: Result | None) -> Drawing:
        return draw(result) if result else Message(prompt)

    return tuple(Page(title, functools.partial(page, draw)) for title, draw in draws.items())
