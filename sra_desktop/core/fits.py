"""How a model fits its data, in the forms that the shared pages and checks take."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields

import numpy as np

from sra_desktop.core.result import Series
from sra_desktop.engine.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class IndexFit:
    """The fitted points of one series with lognormal errors, in order of time."""

    name: str
    time: Floats | Integers  # in years
    observed: Floats
    log_sd: Floats
    predicted: Floats  # (points, draws); or one column, for a best fit or a median
    curve: Series | None = None  # the model through all of its years, with its interval
    left_out: Floats = field(default_factory=lambda: np.zeros((2, 0)))  # rows of time and value
    unit: str = "Index units"
    normal_errors: bool = False  # then `log_sd` is the SD over the predicted value

    @property
    def fitted(self) -> Floats:
        return np.asarray(np.median(self.predicted, axis=1))

    @property
    def residuals(self) -> Floats:
        """Each point's distance from the model, in its SDs."""
        ratio = self.observed / self.fitted
        return np.asarray((ratio - 1 if self.normal_errors else np.log(ratio)) / self.log_sd)

    def error_bars(self, z: float) -> Floats:
        """Rows of the values that lie z SDs below and above each point."""
        steps = np.outer([-z, z], self.log_sd)
        if self.normal_errors:
            return np.asarray(self.observed + steps * self.fitted)
        return np.asarray(self.observed * np.exp(steps))


@dataclass(frozen=True, eq=False)
class CompositionFit:
    """One source's age or length samples against the model, with a value for each cell."""

    title: str
    label: str  # of `x`
    year: Floats
    x: Floats  # the age, or the middle of the length bin
    observed: Floats  # in fish
    expected: Floats
    share: Floats  # expected, of the fish that the cell's own are drawn from
    weight: Floats  # effective fish for each one counted
    interval: Floats | None = None  # rows of low and high, of `expected`

    @property
    def variance(self) -> Floats:
        """The multinomial variance of each count, n p (1 - p), over its weight."""
        return np.asarray(self.expected * (1 - self.share) / np.maximum(self.weight, 1e-12))


@dataclass(frozen=True)
class FitDiagnostics:
    """What a Result's diagnostics say of the search and the sample, whatever the model."""

    log_likelihood: float | None = None
    largest_gradient: float | None = None
    starts: int | None = None
    starts_agreeing: int | None = None
    ess: float | None = None
    rhat: float | None = None
    pareto_k: float | None = None
    diverged: float | None = None
    chains: int | None = None
    warm_up_trials: int | None = None

    @classmethod
    def of(cls, diagnostics: Mapping[str, float]) -> "FitDiagnostics":
        values = {"starts_agreeing": diagnostics.get("agreeing_starts"), **diagnostics}
        return cls(**{each.name: values.get(each.name) for each in fields(cls)})  # type: ignore[arg-type]

    def to_dict(self) -> dict[str, float]:
        """The known diagnostics by name. The agreeing starts were released under two keys."""
        values = asdict(self) | {"agreeing_starts": self.starts_agreeing}
        return {name: value for name, value in values.items() if value is not None}
