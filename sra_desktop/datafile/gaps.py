"""Years whose catch is withheld, empty or only partly in. The user says what becomes of them."""

import re
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from sra_desktop.core.inputs import Cells, Sheet
from sra_desktop.engine.arrays import Flags, Floats
from sra_desktop.util.errors import Question
from sra_desktop.util.formatting import counted, listed

WITHHELD, EMPTY = ("reading", "withheld_catch"), ("reading", "empty_catch")
PARTIAL = ("reading", "partial_years")
_WITHHELD = re.compile(
    r"(?i)(<|less than|fewer than|under) ?\d+( ?(boat|vessel|licen[cs]e|fisher|operator)s?)?"
    r"|conf(\.|idential)?|withheld|suppressed|restricted|n\.?[apd]\.?|no data|unknown"
    r"|not (available|published|reported|recorded)|[csx?:]|\*+|\.\.+|…"
)
_PARTIAL = re.compile(r"(?i)\b(incomplete|partial|part[- ]year|to date|ytd|so far)\b")
_PART_OF_A_YEAR = re.compile(
    r"(?i)\b(part|half|(to|until|through|as at|as of) .*|([1-9]|1[01]) months?|q[1-3]|h1"
    r"|jan\w* ?[-–] ?(?!dec)\w+)\b"
)
_ABSENT = re.compile(r"(?i)n\.?[ad]\.?|no data|unknown|not (available|re\w+)|[?:]|\.\.+|…")
_FLAG = re.compile(r"(?i)confidential|withheld|suppressed")
_FOOTNOTE = re.compile(
    r"(?i)[*†] ?(data |catch )?((to|until|through|as at) (\d\d? )?[a-z]{3,9}\b"
    r"|(for )?(jan\w* ?(to|[-–]) ?(?!dec)\w+|(first )?([1-9]|1[01]|three|six|nine) months))"
)
_SHORT_END = 0.25  # of the least of the three years beside it
_LABELS = {
    "interpolate": "Fill them in, on a line between the years on either side",
    "start_after": "Leave them out, with any years before them",
    "zero": "Nothing was caught",
    "leave_out": "Leave them out",
    "use": "Use them as whole years",
}


def is_withheld(cell: str) -> bool:
    return _WITHHELD.fullmatch(cell) is not None


def is_empty(cell: str) -> bool:
    return not cell.strip("-–— ")


def is_kept_back(cell: str) -> bool:
    """Whether a cell says that it is withheld. N/A may only mean that no record was kept."""
    return is_withheld(cell) and not _ABSENT.fullmatch(cell)


def is_flagged(row: Cells) -> bool:
    """Whether a 0 in this row stands for a figure that is withheld."""
    return any(map(_FLAG.fullmatch, row))


def is_partial(text: str) -> bool:
    return bool(_PARTIAL.search(text) or _FOOTNOTE.search(text))


def partial_rows(sheet: Sheet, year: Mapping[int, int], position: int) -> dict[int, str]:
    """The rows of partial years, each with the words that show it to be one."""
    first, last, marked = min(year.values()), max(year.values()), {}
    # Where most years say "to 30 June", that is where a whole year ends.
    dated = {row for row in year if _PART_OF_A_YEAR.search(sheet.rows[row][position])}
    dated = dated if 2 * len(dated) <= len(year) else set()
    for row in year:
        cells, year_cell = sheet.rows[row], sheet.rows[row][position]
        marks_partial = {first: _PARTIAL.fullmatch, last: _PARTIAL.search}.get(year[row])
        if _PARTIAL.search(year_cell) or row in dated:
            marked[row] = year_cell
        elif marks_partial and (remark := next(filter(marks_partial, cells), None)):
            marked[row] = f"{year_cell} ({remark[:40]})"
        elif year[row] == last and _is_noted_as_partial(year_cell, sheet.around):
            marked[row] = f"{year_cell}, by the table's note"
    return _short_of_months(sheet, year) | marked


def _short_of_months(sheet: Sheet, year: Mapping[int, int]) -> dict[int, str]:
    """The rows of a first or last year that has fewer months or quarters than any between."""
    for position, heading in enumerate(sheet.header):
        if heading.lower() not in ("month", "quarter", "months"):
            continue
        periods = defaultdict[int, set[str]](set)
        for row, one_year in year.items():
            periods[one_year].add(sheet.rows[row][position])
        counts = {one_year: len(cells) for one_year, cells in sorted(periods.items())}
        if heading.lower() == "months":  # a count of them
            counts = {y: int(n) if (n := max(periods[y])).isdecimal() else 0 for y in counts}
        between = list(counts.values())[1:-1]
        if len(between) > 1 and (heading.lower() != "months" or set(between) == {12}):
            unit = heading.lower().removesuffix("s")
            short = {one_year: n for one_year, n in counts.items() if 0 < n < min(between)}
            return {r: f"{y} ({counted(short[y], unit)})" for r, y in year.items() if y in short}
    return {}


def short_last_year(catch: Mapping[int, float]) -> dict[int, str]:
    """A last year whose catch is far below a level run, as part of a year's would be; and why."""
    known = sorted(year for year in catch if catch[year] >= 0)
    if len(known) < 6:
        return {}
    *before, last = (catch[year] for year in known[-4:])
    if last >= _SHORT_END * min(before) or max(before) >= 2 * min(before):
        return {}
    return {known[-1]: f"{known[-1]} ({last / np.mean(before):.0%} of the three years before)"}


def has_fallen_before(catch: Mapping[int, float]) -> bool:
    """Whether the catch fell as far in any of the 20 years before the last."""
    earlier = np.array([catch[year] for year in sorted(catch) if catch[year] >= 0][-21:-1])
    return bool((earlier[1:] < _SHORT_END * earlier[:-1]).any())


def _is_noted_as_partial(year: str, notes: str) -> bool:
    sentences = (sentence for sentence in notes.split(". ") if _PARTIAL.search(sentence))
    named = re.compile(rf"(?<!to )(?<![-–]){re.escape(year)}|[*†]")
    return bool(_FOOTNOTE.search(notes) or any(map(named.search, sentences)))


def partial_question(sheet: Sheet, marked: Mapping[int, str]) -> Question:
    problem = f"only part of a year's catch may be in, for {listed(dict.fromkeys(marked.values()))}"
    question = "What is to be done with partial years?"
    error = Question.asking(problem, question, PARTIAL, ("leave_out", "use"), "use", _LABELS)
    return error.at(sheet.name, f"row {sheet.line(min(marked))}")


def gap_question(sheet: Sheet, problem: str, cells: list[str], row: int) -> Question:
    """The question about the withheld ones among these cells, or else about the empty ones."""
    marks = [cell for cell in dict.fromkeys(cells) if not is_empty(cell)]
    choices = ["interpolate", "start_after"] if marks else ["zero", "interpolate", "start_after"]
    problem += f" (the table has {listed(marks, 3)})" if marks else ""
    kind, key = ("withheld", WITHHELD) if marks else ("empty", EMPTY)
    asked = f"What becomes of {kind} catches?"
    question = Question.asking(problem, asked, key, choices, "", _LABELS)
    enter = "Enter it" if marks else "Enter it, or 0 if there was none"
    question.cure = f"{enter}. If not: {question.cure}"
    question.mendable = True
    return question.at(sheet.name, f"row {sheet.line(row)}" if row >= 0 else "")


def span_of(known: Flags) -> Flags:
    """Whether each lies from the first that is known to the last."""
    return np.asarray(np.maximum.accumulate(known) & np.maximum.accumulate(known[::-1])[::-1])


def interpolated(catch: Floats, gaps: Flags) -> Floats:
    """The catch with its gaps interpolated. Beyond the known ones, the nearest stands."""
    known = np.flatnonzero(~np.isnan(catch))
    if not len(known):
        return catch
    return np.where(gaps, np.interp(np.arange(len(catch)), known, catch[known]), catch)
