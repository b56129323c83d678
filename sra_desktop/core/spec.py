"""What a model declares, so that the window and the command line can serve it unseen."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sra_desktop.core.advice import Advice, Yearly
from sra_desktop.core.inputs import COLUMNS, Draft, Inputs, Sheet, Used, Values
from sra_desktop.core.result import CompositionFit, IndexFit, Result, Run, unreliable
from sra_desktop.core.settings import Settings
from sra_desktop.engine.priors import Prior
from sra_desktop.util.errors import Key

AnyInputs = Inputs[Any, Any]


class Drawing:
    """A panel or an arrangement of panels, described as data by the `plots` package."""


@dataclass(frozen=True)
class Method:
    name: str
    label: str
    help: str


@dataclass(frozen=True)
class Page:
    """A view of the result, or of the inputs alone until there is one."""

    title: str
    draw: Callable[[AnyInputs, Result | None], Drawing]
    live: bool = False  # redrawn while a run goes
    method: str = ""  # the one that fills it, if not every method does
    advises: bool = False  # it is on the officer's path, as the first page is, and not evidence


@dataclass(frozen=True)
class Preview:
    """A small picture under a section of the form, from values that may be unfinished."""

    section: str
    draw: Callable[[Values], Drawing]  # raises InputError while it cannot be drawn
    needs_kernels: bool = False


Cell = tuple[int, int]  # row and column


@dataclass(frozen=True)
class TableSpec:
    """A table on the Data page."""

    key: Key  # of the setting that names its file
    title: str
    header: tuple[str, ...]  # of a new one
    draw: Callable[[Draft], Drawing]  # raises InputError while it cannot be drawn
    left_out: Callable[[Draft], set[Cell]] | None = None
    leave_out: Callable[[Draft, set[Cell], bool], Draft] | None = None
    # For the import preview: each column's role, the names of all roles, and how it was read.
    roles: Callable[[Draft], dict[str, str]] | None = None
    role_names: Mapping[str, str] = field(default_factory=dict)
    notices: Callable[[Draft], tuple[str, ...]] | None = None
    # What was read from it, in sentences. By default its size, years and columns are given.
    account: Callable[[Draft], tuple[str, ...]] | None = None
    # The rows and columns that are read: cut down to them, the table gives the same data with no
    # question. A logbook has none, since it is never copied.
    used: Callable[[Draft], Used] | None = None
    roles_key: Key = COLUMNS  # where the parfile keeps the roles
    joins: tuple[Key, ...] = ()  # further tables that its preview offers to add


@dataclass(frozen=True)
class Slider:
    name: str
    label: str
    low: float
    high: float
    value: float
    logarithmic: bool = False
    off: bool = False  # until it is moved
    whole: bool = False
    names: tuple[str, ...] = ()  # of its whole values, from the lowest


@dataclass(frozen=True)
class Explorer:
    """A page whose picture follows its sliders, which are named after a Result's quantities."""

    title: str
    sliders: Callable[[AnyInputs], tuple[Slider, ...]]
    fixing: Callable[[Draft, Mapping[str, float]], Draft]  # the parfile at the sliders' values
    draw: Callable[[AnyInputs], Drawing]  # of what `fixing` gave
    fitting: Callable[[AnyInputs], Draft] | None = None  # the parfile that a Fit button runs


@dataclass(frozen=True)
class Presentation:
    """The presentation window: large plots and a few sliders, named after settings."""

    draw: Callable[[AnyInputs, Result | None], Drawing]
    sliders: Callable[[AnyInputs], tuple[Slider, ...]]
    slow_motion: Callable[[AnyInputs], Iterator[Drawing]] | None = None


@dataclass(frozen=True)
class Handoff:
    """A button that takes a result to another model, given that model's open draft."""

    label: str
    model: str
    make: Callable[[Result, Draft], Draft]
    amends: bool = False  # it edits the open draft, and does not start a new one


@dataclass(frozen=True)
class Conversion:
    """Another program's data file as a model's tables, with the settings that say what they are."""

    tables: Mapping[Key, Sheet]  # by the setting that names each
    roles: Mapping[str, str]  # of the datafile's columns
    records: Mapping[Key, list[Values]]  # of its fleets and indices
    suggested: Mapping[Key, Any]  # other settings, for a new parfile


@dataclass(frozen=True)
class Exhibit:
    """A numbered figure of a report, of one panel or several; or a numbered table."""

    caption: str  # it can be read alone
    panels: Sequence[Drawing]  # with none, it is left out
    lead: str = ""  # a paragraph before it, whose last sentence cites it


@dataclass(frozen=True)
class Writeup:
    """A fitted model's own part of a report."""

    approach: str  # the kind of model, in words that follow "assessed by"
    methods: Sequence[str]  # paragraphs; one that starts "## " is a heading
    biology: Exhibit
    catches: Yearly
    other_data: Yearly  # indices and effort
    indices: Sequence[IndexFit]
    samples: Sequence[CompositionFit]
    priors: Mapping[str, Prior | None]  # of the estimated quantities
    results: Sequence[Exhibit]  # with no status, the first goes in the summary
    estimates: Sequence[str] = ()  # quantities for the main table, beside the key ones
    advice: Sequence[Exhibit] = ()
    catch_unit: str = "t"


@dataclass(frozen=True)
class ModelSpec:
    name: str
    settings: type[Settings]
    methods: tuple[Method, ...]  # the first is the default
    tables: tuple[TableSpec, ...]
    # Checks settings and tables together. Returns the model's data, and notices.
    prepare: Callable[[Any, Mapping[Key, Sheet]], tuple[Any, list[str]]]
    run: Callable[[AnyInputs, int | None], Run]  # on this many threads
    labels: Mapping[str, str]  # of quantities and series, with their units
    status_line: Callable[[Result], str]
    pages: tuple[Page, ...]
    # Each compiles some of the model's kernels, or reads them from the cache.
    kernel_loaders: tuple[Callable[[], None], ...] = ()
    caveat: Callable[[Result], str] = unreliable  # what goes wherever the status goes
    brief: Callable[[Result], str] | None = None  # a batch's status, if it has no reference points
    suggest: Callable[[Draft], Draft] | None = None  # writes in the usual assumptions
    begin: Callable[[Draft], Draft] = lambda draft: draft  # what a new table alone tells a parfile
    only_sums: bool = False  # it searches for nothing, so it cannot fail to converge
    # The chance of being overfished under the priors and the catches, before any data are fitted.
    implied_chance: Callable[[AnyInputs], float | None] | None = None
    # For saved runs of format 1, which have no checksum: whether a result is of its inputs.
    matches_inputs: Callable[[Result], bool] | None = None
    previews: tuple[Preview, ...] = ()
    explorer: Explorer | None = None
    presentation: Presentation | None = None
    handoffs: tuple[Handoff, ...] = ()
    from_stock_synthesis: Callable[[str], Conversion] | None = None  # given the data file's text
    assumptions: tuple[str, ...] = ()  # in sentences, for the report
    writeup: Callable[[Result], Writeup] | None = None  # with none, a report sets out the pages
    advice: Advice = field(default_factory=Advice)
