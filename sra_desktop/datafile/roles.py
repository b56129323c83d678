"""What each column of a time series is for: guessed from its heading, unless the parfile says."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from sra_desktop.core.errors import InputError, suggestion
from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.headings import places_named
from sra_desktop.datafile.units import OTHER_UNITS as OTHER_UNITS
from sra_desktop.datafile.years import is_year_heading, words

# The roles that a parfile's [columns] can give, and how the window names them.
ROLES = {
    "unused": "not used",
    "year": "year",
    "catch_t": "catch, in tonnes",
    "catch_kg": "catch, in kg",
    "catch_thousand_t": "catch, in 1,000 t",
    "index": "index",
    "se": "SE, on the log scale",
    "cv": "CV",
    "se_in_index_units": "SE, in the index's units",
    "bycatch": "bycatch, in fish",
    "anomaly": "recruitment anomaly",
    "covariate": "covariate of recruitment",
}
TONNES_IN = {"catch_t": 1.0, "catch_kg": 0.001, "catch_thousand_t": 1000.0}
ERRORS = ("se", "cv", "se_in_index_units")

_ROLE_WORDS = {
    "covariate": {"covariate"},
    "se": {"se", "stderr"},
    "cv": {"cv"},
    "index": {"cpue", "index", "abundance"},
    "bycatch": {"bycatch"},
    "anomaly": {"anomaly", "anomalies"},
    "catch_t": {"catch", "catches", "landings", "landed", "ct"},
}
_SECTORS = {
    "commercial",
    "recreational",
    "charter",
    "indigenous",
    "foreign",
    "illegal",
    "iuu",
    "discards",
}
_TONNES, _KILOGRAMS = (
    {"t", "tonne", "tonnes", "mt"},
    {"kg", "kgs", "kilos", "kilograms", "kilogrammes"},
)
TOTALS = {"total", "all", "sum"}
# Words that make a column something other than a plain catch or index, whatever else it says.
_DOUBTFUL = {
    *(
        "000",
        "000s",
        "1000",
        "1000s",
        "000t",
        "kt",
        "thousand",
        "thousands",
        "million",
        "lb",
        "lbs",
    ),
    *(
        "pounds",
        "tons",
        "number",
        "numbers",
        "value",
        "cumulative",
        "log",
        "ln",
        "sd",
        "var",
        "variance",
    ),
    *("low", "high", "lower", "upper", "lcl", "ucl", "ci", "min", "max", "percent", "limit"),
}
_NOT_WEIGHT = {
    *("g", "n", "no", "nos", "count", "individuals", "fish", "per", "effort"),
    *("quota", "allowable", "tac", "kilotonnes", "millions", "mlb"),
}
_NOT_ABUNDANCE = {
    "error",
    "err",
    "std",
    "stddev",
    "n",
    "price",
    "soi",
    "enso",
    "rainfall",
    "temperature",
}


@dataclass(frozen=True)
class Column:
    position: int
    heading: str
    role: str
    qualifier: tuple[str, ...] = ()  # the heading's other words: a sector, or an index's name
    doubtful: bool = False  # its heading has the role's word, but may mean something else
    has_unit: bool = False
    given: bool = False  # by the parfile


def _guess(position: int, heading: str) -> Column:
    if is_year_heading(heading):
        return Column(position, heading, "year")
    text = re.sub(r"(?i)catch[ _]?rates?|catch per unit (of )?effort", "cpue", heading)
    found = words(re.sub(r"(?i)\bs\.e\.?|standard error", "se", text))
    role = next((role for role, names in _ROLE_WORDS.items() if names & set(found)), "unused")
    known = set().union(*_ROLE_WORDS.values(), _TONNES, _KILOGRAMS)
    rest = tuple(word for word in found if word not in known)
    if role == "unused" and rest and set(rest) <= _SECTORS | TOTALS:
        role = "catch_t"
    if role in ERRORS:
        return Column(
            position,
            heading,
            "unused" if _ROLE_WORDS["catch_t"] & set(found) else role,
            tuple(w for w in rest if w != "log"),
        )
    if role != "catch_t":
        doubts = (_DOUBTFUL | _NOT_ABUNDANCE) - {"number", "numbers", "1000"}
        return Column(position, heading, role, rest, role != "unused" and bool(doubts & set(rest)))
    # Whatever stands in brackets is probably a unit, so one that is not known must be asked about.
    bracketed = set(words(" ".join(re.findall(r"[(\[](.*?)[)\]]", heading))))
    strange = bracketed - _TONNES - _KILOGRAMS - _SECTORS - {"in"} or re.search(
        r"[/%$^]|\d{3}", heading
    )
    doubtful = bool(strange or (_DOUBTFUL | _NOT_WEIGHT) & set(rest))
    role = "catch_kg" if _KILOGRAMS & set(found) else role
    return Column(
        position, heading, role, rest, doubtful, bool((_TONNES | _KILOGRAMS) & set(found))
    )


def columns_of(sheet: Sheet, given: Mapping[str, str] | None = None) -> list[Column]:
    columns = [_guess(position, heading) for position, heading in enumerate(sheet.header)]
    for heading, role in (given or {}).items():
        key = ("columns", heading)
        named = [columns[i] for i in places_named(sheet.header, heading)]
        if not isinstance(role, str) or role not in ROLES:
            raise InputError(f"{role!r} is not a role", suggestion(str(role), ROLES), key=key)
        if not named:
            cure = suggestion(heading, [h for h in sheet.header if h][:30])
            raise InputError("the datafile has no such column", cure, key=key)
        for column in named:
            columns[column.position] = replace(column, role=role, doubtful=False, given=True)
    if any(column.role == "year" and column.given for column in columns):
        columns = [
            replace(c, role="unused") if c.role == "year" and not c.given else c for c in columns
        ]
    seen = set()
    for column in (column for column in columns if column.role not in ("unused", *ERRORS)):
        if column.heading.lower() in seen:
            raise sheet.error(f"two columns are headed {column.heading}", "Rename or remove one.")
        seen.add(column.heading.lower())
    return columns
