"""What a run gives: snapshots while it goes, then a frozen Result, and its fits to the data."""

import math
from collections.abc import Callable, Generator, Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from sra_desktop.core.call import CALL_KEYS, Doubt, Sensitivity
from sra_desktop.core.inputs import Inputs, Sheet
from sra_desktop.core.settings import PRACTICE_LABEL
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.util.formatting import CAUTION
from sra_desktop.util.steps import Outcome, relayed
from sra_desktop.util.version import __version__

if TYPE_CHECKING:
    import pandas as pd

ORIGINAL = "Original assumptions: surer than real stocks allow"
UNFINISHED = "The run is unfinished, so these numbers may still change a lot."


@dataclass(frozen=True)
class Quantity:
    """A median or best fit, with its 95% interval. The rest are there only for a sample."""

    estimate: float
    low: float
    high: float
    mean: float | None = None
    sd: float | None = None
    ess: float | None = None
    rhat: float | None = None


@dataclass(frozen=True, eq=False)
class Series:
    year: Integers
    estimate: Floats
    low: Floats
    high: Floats
    month: Integers | None = None  # from 1, in a monthly series

    def __post_init__(self) -> None:
        for values in vars(self).values():
            if values is not None:
                values.flags.writeable = False

    @property
    def time(self) -> Floats:
        """The time of each value in years, for plotting."""
        return np.asarray(self.year + (0.0 if self.month is None else (self.month - 1) / 12))


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of a run, with all that is needed to repeat it. See docs/python-api.md."""

    model: str
    method: str
    seed: int
    converged: bool
    inputs: Inputs[Any, Any] = field(repr=False)
    summary: str = field(default="", repr=False)
    warnings: tuple[str, ...] = ()
    seconds: float = 0.0
    finished: bool = True
    version: str = __version__
    quantities: Mapping[str, Quantity] = field(default_factory=dict, repr=False)
    series: Mapping[str, Series] = field(default_factory=dict, repr=False)
    draws: Mapping[str, Floats] = field(default_factory=dict, repr=False)
    p_overfished: float | None = None
    p_overfishing: float | None = None
    p_above_umsy: float | None = None
    zones: Mapping[str, float] | None = field(default=None, repr=False)
    trials: int | None = None
    impossible_fraction: float | None = None
    crashed_fraction: float | None = None
    diagnostics: Mapping[str, float] = field(default_factory=dict, repr=False)
    arrays: Mapping[str, Floats] = field(default_factory=dict, repr=False)  # the model's own
    tables: Mapping[str, Sheet] = field(default_factory=dict, repr=False)  # data that it made
    call: str | None = None  # "overfished", "not overfished" or "cannot tell"
    doubts: tuple[Doubt, ...] | None = field(default=None, repr=False)  # of a sound sample
    p_below_limit: float | None = None
    p_below_target: float | None = None
    p_above_target_rate: float | None = None  # the rate that holds the target
    p_above_limit_rate: float | None = None
    status_class: str | None = None  # as in the Status of Australian Fish Stocks reports
    status_reasons: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        for values in *self.draws.values(), *self.arrays.values():
            values.flags.writeable = False
        for name, value in list(vars(self).items()):
            if isinstance(value, dict):
                object.__setattr__(self, name, MappingProxyType(dict(value)))

    @property
    def name(self) -> str:
        return self.inputs.name

    @property
    def practice_data(self) -> bool:
        return bool(self.inputs.settings.practice_data)

    @property
    def sensitivity(self) -> Sensitivity | None:
        """What the call rests on. None unless the call was made from the chance."""
        if self.doubts is None or self.p_overfished is None or self.call is None:
            return None
        return Sensitivity(self.call, self.p_overfished, self.doubts)

    @property
    def p_overfished_range(self) -> tuple[float, float] | None:
        return self.sensitivity.span if self.sensitivity else None

    @property
    def hangs_on(self) -> tuple[str, ...] | None:
        return tuple(d.name for d in self.sensitivity.hangs_on) if self.sensitivity else None

    @property
    def would_settle(self) -> tuple[str, ...] | None:
        return tuple(d.evidence for d in self.sensitivity.hangs_on) if self.sensitivity else None

    @property
    def notes(self) -> tuple[str, ...]:
        """The warnings that only say how the inputs were read."""
        return tuple(text for text in self.warnings if text not in self.cautions)

    @property
    def cautions(self) -> tuple[str, ...]:
        """The warnings that cast doubt on the answer."""
        notes = [text for text in self.inputs.notices if not text.startswith(CAUTION)]
        return tuple(text for text in self.warnings if text not in notes)

    def to_dict(self) -> dict[str, Any]:
        """What `sra-desktop run --json` prints. It holds no NaN or infinity."""
        values = {key: getattr(self, key) for key in _JSON_KEYS}
        values["read"] = self.inputs.account
        values["doubts"] = self.doubts and [asdict(doubt) for doubt in self.doubts]
        values["quantities"] = {name: asdict(q) for name, q in self.quantities.items()}
        values["series"] = {name: vars(series) for name, series in self.series.items()}
        return dict(plain(values))

    def to_frame(self) -> "pd.DataFrame":
        """The quantities, with a row for each, and NaN for the statistics that it lacks."""
        import pandas as pd

        rows = [vars(quantity) for quantity in self.quantities.values()]
        index = pd.Index(list(self.quantities), str, name="quantity")
        return pd.DataFrame(rows, index, [each.name for each in fields(Quantity)], float)

    def series_frame(self) -> "pd.DataFrame":
        """The series in long form, with a row for each year, or month, of each."""
        import pandas as pd

        columns = ["series", "year", "month", "estimate", "low", "high"]
        parts = [pd.DataFrame(vars(each)).assign(series=name) for name, each in self.series.items()]
        frame = pd.concat(parts or [pd.DataFrame(columns=columns)], ignore_index=True)
        frame = frame[columns].astype({"month": "Int64"})
        return frame if frame["month"].notna().any() else frame.drop(columns="month")

    def draws_frame(self) -> "pd.DataFrame":
        """A sample's draws, with a column for each quantity. A best fit has none."""
        import pandas as pd

        return pd.DataFrame(dict(self.draws)).rename_axis("draw")


STATUS_KEYS = (
    *("p_overfished", "p_overfishing", "p_below_limit", "p_below_target"),
    *("p_above_target_rate", "p_above_limit_rate", "status_class", "status_reasons"),
)
_JSON_KEYS = (
    *("model", "method", "seed", "version", "name", "practice_data", "converged", "summary"),
    *("warnings", "seconds", *STATUS_KEYS, "p_above_umsy", "zones", "trials"),
    *("impossible_fraction", "crashed_fraction", "diagnostics", "cautions", "notes", *CALL_KEYS),
)


def plain(value: Any) -> Any:
    """JSON's own types. Keys with no value are left out, and an unbounded number becomes null."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def labelled(cautions: Iterable[str], notes: Iterable[str]) -> list[str]:
    """Warnings for plain text, with cautions on the answer before notes on reading."""
    return [*(f"Caution: {text}" for text in cautions), *(f"Note: {text}" for text in notes)]


def unreliable(result: Result) -> str:
    """Why the result must not be used, in a few words; empty if it may be."""
    if not result.finished:
        return "Unfinished: do not use these numbers"
    return "" if result.converged else "Not converged: do not use these numbers"


def caveats(result: Result, *reasons: str) -> str:
    """These reasons for care, and then that the assumptions are the original ones, if they are."""
    return ". ".join(filter(None, [*reasons, ORIGINAL * result.inputs.is_original]))


def state_of(result: Result) -> str:
    if not result.finished:
        return "unfinished"
    return "converged" if result.converged else "NOT CONVERGED"


def summarised(result: Result, sentences: Iterable[str], caveat: str = "") -> Result:
    """The result with its summary, led by whatever a reader must know first."""
    first = (PRACTICE_LABEL if result.practice_data else "", caveat or unreliable(result))
    return replace(result, summary=" ".join([*(f"{text}." for text in first if text), *sentences]))


@dataclass(frozen=True)
class Snapshot:
    """A moment of a run, or of other long work. What it has so far costs nothing until asked for.

    For a run that is a Result marked unfinished. It is None while there is nothing to show.
    """

    progress: float  # from 0 to 1
    text: str
    sketch: Callable[[], Any] = lambda: None  # quick, from fewer draws: for a live picture
    result: Callable[[], Any] = lambda: None  # from all there is: for Stop


Task = Generator[Snapshot, None, Outcome]
Run = Task[Result]


def as_part(
    work: Task[Outcome], done: float, parts: float, text: str = "", so_far: object = None
) -> Task[Outcome]:
    """Work that is one of several equal parts of a progress bar.

    In place of its own pictures, `so_far` is what there is to show, and to keep if it is stopped.
    """

    def shown(snapshot: Snapshot) -> Snapshot:
        progress = (done + snapshot.progress) / parts
        return Snapshot(progress, text or snapshot.text, lambda: so_far, lambda: so_far)

    return relayed(work, shown)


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
