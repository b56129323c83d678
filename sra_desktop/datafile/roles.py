"""What each column of a time series is for: guessed from its heading, unless the parfile says."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from sra_desktop.core.inputs import Sheet
from sra_desktop.datafile import dates, gaps, standing, units
from sra_desktop.datafile import vocabulary as known
from sra_desktop.datafile.columns import per_sheet, places_named, unknown_heading
from sra_desktop.datafile.numbers import MISSING, to_number
from sra_desktop.datafile.vocabulary import words
from sra_desktop.util.errors import InputError, suggestion

# The roles that a parfile's [columns] can give, and how the window names them.
ROLES = {
    "unused": "not used",
    "year": "year",
    "catch_t": "catch, in tonnes",
    "catch_kg": "catch, in kg",
    "catch_thousand_t": "catch, in 1,000 t",
    "catch_lb": "catch, in pounds",
    "catch_thousand_lb": "catch, in 1,000 pounds",
    "catch_million_lb": "catch, in million pounds",
    "catch_other": "catch, in another unit",
    "catch_fish": "catch, in fish",
    "catch_thousand_fish": "catch, in 1,000 fish",
    "effort": "effort",
    "index": "index",
    "recruit_index": "index of recruits",
    "se": "SE, on the log scale",
    "cv": "CV",
    "se_in_index_units": "SE, in the index's units",
    "bycatch": "bycatch, in fish",
    "anomaly": "recruitment anomaly",
    "covariate": "covariate of recruitment",
}
TONNES_IN = {
    "catch_t": 1.0,
    "catch_kg": 0.001,
    "catch_thousand_t": 1000.0,
    "catch_lb": 0.00045359237,
    "catch_thousand_lb": 0.45359237,
    "catch_million_lb": 453.59237,
}
OTHER_WEIGHT = "catch_other"  # such as boxes or short tons, whose weight the user gives
FISH_IN = {"catch_fish": 1.0, "catch_thousand_fish": 1000.0}
CATCHES = (*TONNES_IN, *FISH_IN, OTHER_WEIGHT)
ERRORS = ("se", "cv", "se_in_index_units")
Roles = Mapping[str, str]  # by heading

_UNIT_ROLES = {
    "catch_t": units.TONNES,
    "catch_kg": units.KILOGRAMS,
    "catch_thousand_t": units.KILOTONNES,
    "catch_lb": units.POUNDS,
}
_ROLE_AND_UNIT_WORDS = units.WEIGHTS.union(*known.ROLE_WORDS.values())
_POWERS = {"mult", "power", "powercode", "exponent"}
MULTIPLIERS = _POWERS | {"multiplier", "scale", "scalar", "factor", "magnitude"}
_MULTIPLES = units.MULTIPLES - {"k"}
_SPELLINGS = {
    r"\b10 ?(\^ ?3|³)|\b1e3\b|\b(ths|thous|tsd|tausend|miles de|milliers)\b|\bk(?= ?[tl])": "1000 ",
    r"\b10 ?(\^ ?6|⁶)|\b1e6\b|\bm(?= ?lb)": "million ",
    r"1,?000(?=[a-z])": " 1000 ",
    r"\w+ ?(/|\bper )(?! ?(y|annum|1))|\b\w+ of dollars|\b(?!1?000)\d+ ?kg": " ",  # no catch's unit
}
_BRACKETS = re.compile(r"[(\[](.*?)[)\]]")


@dataclass(frozen=True)
class Column:
    position: int
    heading: str
    role: str
    qualifier: tuple[str, ...] = ()  # the heading's other words: a sector, or an index's name
    doubtful: bool = False  # its heading has the role's word, but may mean something else
    has_unit: bool = False
    given: bool = False  # by the parfile
    part: str | None = None  # the rows with this label alone, where several are summed
    of_recruits: bool = False  # of an index

    @property
    def shown_role(self) -> str:
        return "recruit_index" if self.of_recruits else self.role

    def looks_like_effort(self) -> bool:
        """Whether it is headed as an effort. It is not used until it is given that role."""
        named = set(self.qualifier)
        plain = not (named & (known.BOUNDS | known.NOT_ABUNDANCE) or units.is_rate(self.heading))
        return self.role == "unused" and bool(named & known.EFFORT) and plain and not self.given

    def to_leave_unused(self) -> str:
        return f'under [columns] write "{self.heading}" = "unused"'


def _words(heading: str) -> list[str]:
    text = re.sub(r"(?i)catch[ _]?rates?|catch per unit (of )?effort", "cpue", heading)
    return words(re.sub(r"(?i)\bs\.e\.?|standard error", "se", units.with_tonnes(text)))


def _unit_roles(unit_words: Iterable[str]) -> list[str]:
    return [role for role, names in _UNIT_ROLES.items() if not names.isdisjoint(unit_words)]


def role_of_unit(unit: str) -> str | None:
    """The role of a catch in this unit, if it is plainly a weight."""
    unit_words = set(_words(re.sub(r"(?i)^(q_)?tlw$", "tonnes", unit)))  # FAO's and Eurostat's code
    roles = _unit_roles(unit_words)
    plain = unit_words <= units.WEIGHTS | units.WEIGHED and not units.is_rate(unit)
    return roles[0] if plain and len(roles) == 1 else None


def likely_role(text: str) -> str:
    """The role of a catch that these words are about. It is only ever offered as an answer."""
    text = text.lower().replace("_", " ")
    for pattern, plain in _SPELLINGS.items():
        text = re.sub(pattern, plain, text)
    text_words = words(text)
    multiple = [word for word in text_words if word in _MULTIPLES][:1]
    named = [w for w in text_words if w in units.WEIGHTS | units.ODD_WEIGHTS][:1]
    counted = ["fish"] if units.COUNTS & set(text_words) or "(#)" in text else []
    unit = units.unit_in(" ".join(multiple + (named or counted or ["t"])).replace("tons", "t"))
    if not unit or re.search(r"\b(10+|10,000|short|long) ?(t|tons|tonnes|kg)\b(?<!\b1000 t)", text):
        return OTHER_WEIGHT if not multiple or "10,000" in text else "catch_thousand_t"
    kg_in = {role: 1000 * tonnes for role, tonnes in TONNES_IN.items()}
    sizes = {units.WEIGHT: kg_in, units.COUNT: FISH_IN}.get(unit.kind, {})
    return next((r for r, size in sizes.items() if math.isclose(size, unit.size)), OTHER_WEIGHT)


def multiple_in(heading: str, cell: str) -> str:
    """What a cell multiplies its row's figures by, in words; empty if it does not."""
    heading_words, number = set(words(heading)), to_number(cell)
    if number is None:
        return cell if words(cell) and set(words(cell)) <= _MULTIPLES else ""
    others = heading_words - MULTIPLIERS
    if others == heading_words or not others <= {*known.UNIT, "code", "catch"}:
        return ""
    if heading_words & _POWERS and number < 10:
        return {3.0: "thousands", 6.0: "millions"}.get(number, "")
    return {1e2: "hundreds", 1e3: "thousands", 1e6: "millions"}.get(number, "")


def _is_partly_known(heading: str, role: str) -> bool:
    """Whether it has unknown words. Those that follow the role's word are a name: `cpue_ia`."""
    role_words = known.ROLE_WORDS[role] | known.SECTORS
    leads = not role_words.isdisjoint(_words(heading)[:1])
    outside = " ".join(_words(_BRACKETS.sub(" ", heading)))
    return not leads and bool(standing.unknown_words(outside, role_words))


def _catch(position: int, heading: str, rest: tuple[str, ...]) -> Column:
    """The column as a catch. It is doubtful if what stands in brackets is no known unit."""
    roles = _unit_roles(_words(heading))
    bracketed = set(_words(" ".join(_BRACKETS.findall(heading))))
    strange = bracketed - units.WEIGHTS - units.WEIGHED - known.PARTS - known.KEPT - {"catch"}
    odd = strange or re.search(r"[/%$£€^³]|\(#\)|\d{3}", heading) or len(roles) > 1
    unknown = not roles and _is_partly_known(heading, "catch_t")
    doubtful = bool(odd or unknown or (known.DOUBTFUL | known.NOT_WEIGHT) & set(rest))
    return Column(position, heading, next(iter(roles), "catch_t"), rest, doubtful, bool(roles))


def _names_a_sector(rest: set[str], weighed: bool) -> bool:
    """Whether the words name a sector. Unless `weighed`, Commercial pots may be an effort."""
    others = known.TOTALS | known.HARVEST | known.BESIDE_A_SECTOR | known.GEARS | units.WEIGHED
    others |= units.MULTIPLES | {"tons"}
    others = others if weighed else others - known.COUNTED_GEARS
    sectors = rest & known.SECTORS and rest <= known.SECTORS | others
    return bool(sectors or (rest and rest <= known.TOTALS))


def _is_doubtful_index(heading: str, rest: set[str]) -> bool:
    outside = set(_words(re.sub(r"(?i)(/|(\b|_)per[ _])\s*[a-z]+", " ", heading)))
    suspect = known.DOUBTFUL | known.NOT_ABUNDANCE | known.RECRUITS | known.NOT_OBSERVED | {"n"}
    of_another = outside & known.OTHER_INDICES or _is_partly_known(heading, "index")
    other = of_another and "cpue" not in _words(heading)
    timing = outside & {"year", "yr", "time", "timing", "date"}
    return bool(rest & suspect or other or timing or known.YOUNG.search(heading))


def _guess(position: int, heading: str) -> Column:
    if dates.is_year_heading(heading):
        return Column(position, heading, "year")
    heading_words = _words(heading)
    if units.is_unit_heading(heading) or known.MORTALITY & set(heading_words[:1]):
        return Column(position, heading, "unused")
    named = (role for role, names in known.ROLE_WORDS.items() if names & set(heading_words))
    role = next(named, "unused")
    rest = tuple(word for word in heading_words if word not in _ROLE_AND_UNIT_WORDS)
    weighed = bool(_unit_roles(heading_words))
    if role == "catch_t" or (role == "unused" and _names_a_sector(set(rest), weighed)):
        return _catch(position, heading, tuple(w for w in rest if w not in known.HARVEST) or rest)
    if role in ERRORS:
        role = "unused" if known.ROLE_WORDS["catch_t"] & set(heading_words) else role
        return Column(position, heading, role, tuple(w for w in rest if w != "log"))
    if role == "index":
        return Column(position, heading, role, rest, _is_doubtful_index(heading, set(rest)))
    return Column(position, heading, role, rest)


def _holds_names(sheet: Sheet, column: Column) -> bool:
    """Whether the column holds names, as Catch category does. A sector's column never does."""
    if set(column.qualifier) <= known.SECTORS | known.GEARS:
        return False
    cells = (cell for cell in sheet.column(column.position) if cell.lower() not in MISSING)
    named = (cell[0].isalpha() and not gaps.is_withheld(cell) for cell in cells)
    return next(named, False) and all(named)


@per_sheet
def _guesses(sheet: Sheet) -> list[Column]:
    """The columns by their headings. A column of names is no catch, and nor is an empty one."""
    columns = [_guess(*pair) for pair in enumerate(sheet.header)]
    catches = [column for column in columns if column.role in CATCHES]
    empty = [c for c in catches if set(sheet.column(c.position)) <= {"", "NA"}]
    idle = [c for c in catches if _holds_names(sheet, c)] + (empty if empty != catches else [])
    return [Column(c.position, c.heading, "unused") if c in idle else c for c in columns]


def _as_harvest(column: Column) -> Column | None:
    """The column as a catch, if it is headed as a harvest, or by nothing but a weight."""
    rest = set(column.qualifier) - units.WEIGHED - {"quantity", "production"}
    weighed = _unit_roles(_words(column.heading)) and rest <= known.GEARS | known.TOTALS
    harvest = rest & known.HARVEST and not rest & (known.NOT_WEIGHT | {"rate", "rates", "control"})
    if column.role != "unused" or not (weighed or harvest):
        return None
    kept = tuple(word for word in column.qualifier if word in rest - known.HARVEST)
    return _catch(column.position, column.heading, kept)


def as_named_catch(column: Column) -> Column | None:
    """A column that a setting names as a catch, if its heading plainly gives a weight."""
    catch = _catch(column.position, column.heading, column.qualifier)
    plain = catch.has_unit and not (catch.doubtful or column.given)
    return replace(catch, part=column.part, given=True) if plain else None


def _with_given(sheet: Sheet, columns: list[Column], given: Roles, key: str) -> None:
    for heading, role in given.items():
        named = places_named(sheet.header, heading)
        if not isinstance(role, str) or role not in ROLES:
            cure = suggestion(str(role), ROLES)
            raise InputError(f"{role!r} is not a role", cure, key=(key, heading))
        if not named and role != "unused":
            raise unknown_heading(sheet, heading, (key, heading))
        for i in named:
            columns[i] = replace(columns[i], role=role, doubtful=False, given=True)
            if role == "recruit_index":
                columns[i] = replace(columns[i], role="index", of_recruits=True)


def columns_of(
    sheet: Sheet, given: Roles | None = None, indices: Iterable[str] = (), key: str = "columns"
) -> list[Column]:
    """The columns with their roles, given those in the parfile at `key` and its `indices`."""
    guesses = _guesses(sheet)
    columns = list(guesses)
    _with_given(sheet, columns, given or {}, key)
    harvests = {c.position: harvest for c in guesses if (harvest := _as_harvest(c))}
    kept = (c for c in columns if c.role in CATCHES and known.DISCARDS.isdisjoint(c.qualifier))
    if all(column.position in harvests for column in kept):
        columns = [c if c.given else harvests.get(c.position, c) for c in columns]
    for i in (i for name in indices for i in places_named(sheet.header, name)):
        if guesses[i].role in ("index", "unused") and not columns[i].given:
            columns[i] = replace(guesses[i], role="index", doubtful=False, given=True)
    if any(column.role == "year" and column.given for column in columns):
        for column in (c for c in columns if c.role == "year" and not c.given):
            columns[column.position] = replace(column, role="unused")
    headings = set()
    for column in (column for column in columns if column.role not in ("unused", *ERRORS)):
        if column.heading.lower() in headings:
            raise sheet.error(f"two columns are headed {column.heading}", "Rename or remove one.")
        headings.add(column.heading.lower())
    return columns
