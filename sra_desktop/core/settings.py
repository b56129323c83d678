"""Settings, each said once: the parfile, the form, `--set` and the docs all read these fields."""

import functools
import types
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, ClassVar, Literal, Self, Union, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, Strict

FORMAT = 1
PRACTICE_LABEL = "Practice data: not an assessment of a real stock"

# Strict, so that `true` or "0.2" is never taken for a number.
Number = Annotated[float, Strict()]
Whole = Annotated[int, Strict()]
Flag = Annotated[bool, Strict()]
Text = Annotated[str, Strict()]
Name = Annotated[Text, BeforeValidator(lambda name: str(name) if type(name) is int else name)]

# fmt: off
Kind = Literal[
    "number", "whole", "flag", "text", "choice", "file", "uncertain",
    "list", "records", "section", "mapping",
    "paragraphs",  # text of several lines
    "changes",  # settings by dotted name, with their values
    "values",  # of any kind, in a list
]
# fmt: on


@dataclass(frozen=True)
class Limits:
    above: float | None = None
    least: float | None = None
    below: float | None = None
    most: float | None = None

    def allow(self, value: float) -> bool:
        return not (
            (self.above is not None and value <= self.above)
            or (self.least is not None and value < self.least)
            or (self.below is not None and value >= self.below)
            or (self.most is not None and value > self.most)
        )

    def __str__(self) -> str:
        words = {"above": self.above, "at least": self.least, "below": self.below}
        words["at most"] = self.most
        return " and ".join(f"{w} {limit:.12g}" for w, limit in words.items() if limit is not None)


@dataclass(frozen=True)
class About:
    """What a setting means to a user."""

    label: str
    help: str = ""
    unit: str = ""
    limits: Limits = Limits()
    original: str = ""  # its label in the Northern Territory's program
    more: bool = False  # seldom used, so folded away in the form
    kind: Kind | None = None  # where the type does not tell
    hidden: bool = False  # not in the form
    empty: str = ""  # what leaving it out means, where there is no default value
    limit_mb: int = 20  # of a file
    also_in: tuple[str, float] | None = None  # a second unit to show, and its factor
    as_table: bool = False  # records or a section that the form shows as a table
    usual: bool = False  # left out, it takes a usual value; its default is the original one
    question: str = ""  # how the form asks for it, with `answers` to pick from beside numbers
    answers: tuple[tuple[str, str], ...] = ()  # word and text: the usual one, then the original
    labels: tuple[str, ...] = ()  # of its choices, in their order, where their names will not do
    suggestions: Callable[[], Sequence[str]] | None = None  # offered while a text is typed
    when: tuple[str, ...] = ()  # another setting of its record, and the values that call for this


def setting(
    label: str,
    help: str = "",
    default: Any = ...,
    *,
    above: float | None = None,
    least: float | None = None,
    below: float | None = None,
    most: float | None = None,
    key: str | None = None,
    **about: Any,
) -> Any:
    """A schema field. With no default it is required. `about` takes the fields of About.

    `key` is its name in a parfile, where that cannot be a name in Python.
    """
    field: Any = Field(default, alias=key)
    field.metadata.append(About(label, help, limits=Limits(above, least, below, most), **about))
    return field


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)
    # The order in which settings are shown. Those not named stand at the dots, inherited first.
    order: ClassVar[tuple[str | types.EllipsisType, ...]] = (...,)

    def replacing(self, section: str, **values: Any) -> Self:
        """A copy with these values in one of its sections. They are not checked."""
        return self.model_copy(update={section: getattr(self, section).model_copy(update=values)})


def _about(section: type[Section], name: str) -> About:
    return next(item for item in section.model_fields[name].metadata if isinstance(item, About))


def revised(section: type[Section], name: str, **changes: Any) -> Any:
    """Another section's setting, with another `default` or other fields of its About."""
    field: Any = Field(changes.pop("default", section.model_fields[name].default))
    field.metadata.append(replace(_about(section, name), **changes))
    return field


# fmt: off
class RunSettings(Section):
    """The [run] section. Models narrow `method` to their own, and add what their methods need."""

    method: str
    seed: Whole = setting(
        "Random seed", "On one computer, the same seed gives the same numbers.", 1,
        least=0, below=2**63, more=True)


class ChainSettings(RunSettings):
    """The [run] section of a model whose posterior can be sampled."""

    target_ess: Whole = setting(
        "Effective draws", "Sampling stops when it has this many, and has converged.", 1000,
        least=400, most=10_000)
    trials: Whole | None = setting(
        "Trials", "Sample exactly this many instead. For MCMC, they follow the warm-up.", None,
        least=1, most=10**11, empty="until converged")


class PlainRun(RunSettings):
    """The [run] section of a model with one method and no random numbers."""

    method: Literal["auto"] = setting("Method", "There is only one.", "auto", hidden=True)
    seed: Whole = setting("Random seed", "Nothing here is random.", 1, least=0, hidden=True)


class ReadingSettings(Section):
    """Answers to what a datafile cannot tell. In the window, the import preview asks for them."""

    sheet: Name | None = setting("Sheet", "Of a workbook with several tables.", None, hidden=True)
    stock: Name | None = setting(
        "Stock", 'Of a table that holds several; or "sum" for all together.', None, hidden=True)
    where: dict[str, Any] = setting(
        "Rows", 'By heading, the name whose rows are used; or a list of names, or "sum", to add '
        "them up.", {}, kind="mapping", hidden=True)
    tables: dict[str, Any] = setting(
        "Other tables", "For samples and monthly tables, by the setting that names the file: each "
        "doubtful column's role, or the name whose rows are used.", {}, kind="mapping", hidden=True)
    decimal_mark: Literal[".", ","] | None = setting(
        "Decimal mark", "Settles numbers such as 1,234 where nothing else does.", None, hidden=True)
    partial_years: Literal["leave_out", "use"] | None = setting(
        "Partial years", "What becomes of years marked as incomplete.", None, hidden=True)
    withheld_catch: Literal["interpolate", "start_after"] | None = setting(
        "Withheld catches", "What becomes of those such as N/A or <5 boats.", None, hidden=True)
    empty_catch: Literal["zero", "interpolate", "start_after"] | None = setting(
        "Empty catches", "What becomes of empty cells and absent years.", None, hidden=True)
    catch_in_fish: Literal["convert", "fit"] | None = setting(
        "Catch in fish", "Converted by the mean weight, or fitted as numbers.", None, hidden=True)
    mean_weight_kg: Number | None = setting(
        "Mean weight", "Of a fish that is caught.", None, unit="kg", above=0, most=2e5, hidden=True)
    unit_weight_kg: Number | None = setting(
        "Unit weight", "For the role catch_other.", None, unit="kg", above=0, most=1e9, hidden=True)
    effort_column: Name | None = setting(
        "Effort column", "In the table of effort, if that is not plain.", None, hidden=True)


class Settings(Section):
    """What every parfile starts with."""

    # The first form's rows, by dotted key. Where a row offers ways to give one thing, as in
    # "a b | c", it shows those that are in use, or else the first. With no rows, all are shown.
    first_form: ClassVar[tuple[str, ...]] = ()

    format: Whole = setting("Format", "The version of the parfile's layout.", hidden=True, least=1)
    model: Text = setting("Model", "Which model the file is for.", hidden=True)
    name: Text = setting("Name", "The stock, as it should appear in results.", "")
    datafile: Text = setting("Datafile", "Its path from the parfile's folder.", kind="file")
    practice_data: Flag = setting(
        "Practice data", "Marks every result as not an assessment of a real stock.", False)
    assumptions: Literal["usual", "original"] = setting(
        "Assumptions", "Only the stock reduction and the integrated model assume anything beyond "
        "the parfile.", "usual", hidden=True)
    reading: ReadingSettings = setting("Reading the datafile")


class LogbookSettings(Settings):
    datafile: Text = setting(
        "Logbook", "Its path from the parfile's folder. Up to 5 million rows.",
        kind="file", limit_mb=1000)
# fmt: on


@dataclass(frozen=True)
class Setting:
    """A schema field, in the terms that the form, the checks and the docs need."""

    name: str
    kind: Kind
    about: About
    required: bool
    default: Any
    choices: tuple[str, ...] = ()
    children: tuple["Setting", ...] = ()


def _bare(annotation: Any) -> Any:
    """The type without `| None` or Annotated."""
    if get_origin(annotation) in (Annotated, Union, types.UnionType):
        return _bare(get_args(annotation)[0])
    return annotation


def _is_section(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, Section)


@functools.cache
def describe(section: type[Section]) -> tuple[Setting, ...]:
    plain: dict[Any, Kind] = {float: "number", int: "whole", bool: "flag", str: "text"}
    settings = []
    for name, field in section.model_fields.items():
        about = _about(section, name)
        annotation, origin = _bare(field.annotation), get_origin(_bare(field.annotation))
        inner = _bare(get_args(annotation)[0]) if origin is tuple else annotation
        kind = about.kind or plain.get(annotation, "uncertain")
        if origin is Literal:
            kind = "choice"
        elif origin is tuple and not about.kind:
            kind = "records" if _is_section(inner) else "list"
        elif _is_section(inner):
            kind = "section"
        key, required = field.alias or name, field.is_required()
        default = None if required else field.default
        choices = get_args(annotation) if origin is Literal else ()
        children = describe(inner) if _is_section(inner) else ()
        settings.append(Setting(key, kind, about, required, default, choices, children))
    order = section.order
    return tuple(sorted(settings, key=lambda s: order.index(s.name if s.name in order else ...)))


def flatten(settings: tuple[Setting, ...]) -> dict[tuple[str, ...], Setting]:
    """Every setting by key, looking inside sections but not inside lists of records."""
    flat: dict[tuple[str, ...], Setting] = {}
    for item in settings:
        if item.kind == "section":
            flat |= {(item.name, *key): child for key, child in flatten(item.children).items()}
        else:
            flat[(item.name,)] = item
    return flat


def applies(item: Setting, records: Setting, record: dict[str, Any]) -> bool:
    """Whether a record, as it is now, has any use for this setting."""
    name, *values = item.about.when or ("",)
    other = next((child for child in records.children if child.name == name), None)
    return other is None or record.get(name, other.default) in values
