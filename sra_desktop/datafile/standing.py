"""The standing of a column: understood, confirmed in the parfile, or to be asked about.

A yearly table's answers are its roles under [columns]. Those of any other table are under
[reading.tables.NAME], where NAME is the setting that names its file.
"""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from sra_desktop.core.inputs import Cells, Sheet
from sra_desktop.core.settings import ReadingSettings
from sra_desktop.datafile import columns, units
from sra_desktop.datafile.numbers import looks_numeric
from sra_desktop.datafile.vocabulary import QUALIFIERS, ROLE_WORDS, words
from sra_desktop.util.errors import InputError, Key, Question
from sra_desktop.util.formatting import listed

TABLES: Key = ("reading", "tables")
Answers = Mapping[str, Any]  # about one table, mostly by heading
UNUSED = "unused"
SUM = "sum"  # in place of a name: all of them, added up
FEW_NAMES = 12
_ALL_BUT = "not "
_MONEY = re.compile(r"(?i)[$£€]|(?<![a-z])(aud|usd|eur|gbp|nzd|dollars|price)(?![a-z])")
_NEUTRAL = QUALIFIERS | units.UNIT_WORDS | units.WEIGHED | ROLE_WORDS["catch_t"]


def _outside(heading: str) -> list[str]:
    return words(re.sub(r"[(\[].*?[)\]]", " ", re.sub(r"(?i)harvest[ _]rate", "f", heading)))


def unknown_words(heading: str, also_known: Collection[str] = ()) -> set[str]:
    """The words of a heading, outside brackets, that are not units, names or qualifiers."""
    return {w for w in _outside(heading) if not (w in _NEUTRAL or w in also_known or w.isdigit())}


def is_headed_as(heading: str, quantities: Collection[str]) -> bool:
    """Whether the whole heading is known, and names one of these quantities, or else money.

    A rate such as kg/day, or anything of a survey, may be an index whatever else it says.
    """
    named = any(word in quantities for word in _outside(heading))
    if _MONEY.search(heading):
        return True
    may_be_index = units.is_rate(heading) or {"survey", "biomass"} & set(words(heading))
    return named and not (may_be_index or unknown_words(heading, quantities))


def holds_amounts(cells: Iterable[str]) -> bool:
    """Whether a column is mostly of numbers, and they vary."""
    distinct = set(cells) - {""}
    numbers = sum(map(looks_numeric, distinct))
    return numbers > 1 and 2 * numbers > len(distinct)


def answers_for(reading: ReadingSettings, table: str) -> Answers:
    answers = reading.tables.get(table, {})
    if not isinstance(answers, dict):
        cure = 'Make it a section, with lines like "HEADING" = "unused".'
        raise InputError("it is not a list of answers", cure, key=(*TABLES, table))
    return answers


def with_roles(sheet: Sheet, answers: Answers, roles: Collection[str]) -> Sheet:
    """The sheet with each confirmed column headed as its role. An unused one has no heading."""
    headings = {h: role for h, role in answers.items() if isinstance(role, str) and role in roles}
    headings |= {h: "" for h, role in answers.items() if role == UNUSED}
    return with_header(sheet, tuple(headings.get(heading, heading) for heading in sheet.header))


def with_header(sheet: Sheet, header: Cells) -> Sheet:
    if header == sheet.header:
        return sheet
    return sheet.cached(("headed", header), lambda: replace(sheet, header=header))


def role_question(
    sheet: Sheet, table: str, heading: str, roles: Sequence[str], problem: str = ""
) -> Question:
    """The question about a column of numbers that could have one of these roles."""
    problem = problem or f"{heading} is a column of numbers whose heading is not understood"
    key, labels = (*TABLES, table, heading), {UNUSED: "not used"}
    asked = Question.asking(problem, f"What is {heading}?", key, [*roles, UNUSED], UNUSED, labels)
    return asked.within(sheet.name)


def names_given(answer: object) -> list[str]:
    """The names in an answer, which is one name or a list."""
    return [str(name) for name in (answer if isinstance(answer, list) else [answer])]


def names_in(sheet: Sheet, position: int) -> list[str]:
    """A column's different cells, whatever their capitals."""
    cells = dict.fromkeys(sheet.column(position)[row] for row in columns.filled_rows(sheet))
    return sorted({cell.lower(): cell for cell in cells}.values())


def label_question(sheet: Sheet, table: str, position: int) -> Question:
    """The question of which samples are of the catch, by a column of labels."""
    heading, names = sheet.header[position], names_in(sheet, position)
    others = [_ALL_BUT + name for name in names] if 2 < len(names) <= FEW_NAMES else []
    problem = f"the samples are marked {listed(names, 6)} under {heading}"
    question = f"Which rows of {heading} are samples of this stock's kept catch?"
    choices = [*filter(None, names), *others]
    return which_name(sheet, problem, question, (*TABLES, table, heading), choices, "pooled")


def with_label(sheet: Sheet, table: str, position: int, answer: object) -> Sheet:
    """The rows with a name, a list of names, or any name but one, as in "not Survey"."""
    cells, present = sheet.column(position), {name.lower() for name in names_in(sheet, position)}
    wanted = set(map(str.lower, names_given(answer)))
    if not wanted <= present and str(answer).startswith(_ALL_BUT):
        wanted = present - {str(answer).lower().removeprefix(_ALL_BUT)}
    if not wanted or not wanted <= present:
        raise label_question(sheet, table, position)
    part = sheet.part([row for row in columns.filled_rows(sheet) if cells[row].lower() in wanted])
    notice = f"Only the samples of {listed(names_in(part, position))} are used."
    return columns.noted(replace(part, picked_by=(*sheet.picked_by, position)), notice)


def which_name(
    sheet: Sheet, problem: str, question: str, key: Key, names: list[str], summed: str = "summed"
) -> Question:
    """The question of whose rows are used: those of one name, or of all."""
    labels = {SUM: f"All of them, {summed}"}
    return Question.asking(problem, question, key, [*names, SUM], SUM, labels).within(sheet.name)
