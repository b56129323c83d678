"""The catch of a yearly table: the unit of each column, which are sectors, and their sum."""

import itertools
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from pathlib import PureWindowsPath

import numpy as np

from sra_desktop.core.inputs import COLUMNS
from sra_desktop.datafile import gaps, roles, standing, units
from sra_desktop.datafile import vocabulary as known
from sra_desktop.datafile.roles import CATCHES, FISH_IN, TONNES_IN, Column, likely_role
from sra_desktop.datafile.vocabulary import words
from sra_desktop.datafile.yearly import YearlyTable
from sra_desktop.engine.arrays import Flags, Floats
from sra_desktop.util.errors import Question
from sra_desktop.util.formatting import listed

CATCH_IN_FISH, MEAN_WEIGHT = ("reading", "catch_in_fish"), ("reading", "mean_weight_kg")
UNIT_WEIGHT = ("reading", "unit_weight_kg")
Sectors = dict[Column, Floats]
Beside = dict[Column, list[str]]  # the different cells of each column that has no role
_NOT_CATCH = (known.NOT_WEIGHT | known.DOUBTFUL) - units.UNIT_WORDS
# Not at the start: KG whiting are King George's.
_UNIT_IN_A_NAME = re.compile(r" (kgs?|lbs?|kt)(?= by | \d|$)")


def _ask(table: YearlyTable, column: Column, problem: str, likely: str) -> Question:
    return table.ask_role(column, problem, "What is it?", likely, *CATCHES, "unused")


def _cells_beside(table: YearlyTable, column: Column) -> Beside:
    """What each column with no role holds, in the rows that have a catch."""
    rows = [table.sheet.rows[row] for row in table.rows]
    rows = [row for row in rows if row[column.position][:1].isdigit()]
    unused = (other for other in table.having("unused") if not other.given)
    return {other: sorted({row[other.position] for row in rows} - {""}) for other in unused}


def _unit_column(beside: Beside) -> Column | None:
    for other, cells in beside.items():
        if units.is_unit_heading(other.heading):
            if any(units.sets_the_scale(unit) or not units.is_unit(unit) for unit in cells):
                return other
        elif cells and {u.lower() for u in cells} <= units.KILOGRAMS | {"tonnes", "lbs", "pounds"}:
            return other
    return None


def _refuse_unit_beside(table: YearlyTable, column: Column, beside: Beside, own_unit: str) -> None:
    """Ask if a column of multipliers, or a note, puts the catch's unit in doubt."""
    for other, cells in beside.items():
        if units.NOT_OF_CATCH.search(other.heading):
            continue
        multiples = {roles.multiple_in(other.heading, cell) for cell in cells}
        if len(multiples) > 1 and roles.MULTIPLIERS & set(words(other.heading)):
            cure = f"Apply it to the catches, and {other.to_leave_unused()}."
            raise table.sheet.error(f"{other.heading} differs from row to row", cure)
        stated = [cell for cell in cells if units.stated_unit(cell)]
        stated = [cell for cell in stated if not own_unit or units.MULTIPLES & set(words(cell))]
        if (all(multiples) and cells) or stated:
            cell = (stated or cells)[0]
            unit = units.stated_unit(cell) or roles.multiple_in(other.heading, cell)
            says = f"{other.heading} says {cell[:60]!r}"
            problem = f"{column.heading} may not be in {own_unit or 'tonnes'}: {says}"
            raise _ask(table, column, problem, likely_role(f"{unit} {own_unit}"))


def _refuse_doubtful_heading(table: YearlyTable, column: Column, catches: list[Column]) -> None:
    if not column.doubtful:
        return
    likely, qualifier = likely_role(column.heading), set(column.qualifier)
    redundant = any(not c.doubtful for c in catches) and (
        not qualifier & known.PARTS
        or any(set(c.qualifier) == qualifier - units.UNIT_WORDS for c in catches)
    )
    not_a_catch = qualifier & _NOT_CATCH or re.search(r"[%$£€]", column.heading)
    problem = f"{column.heading} may not be a catch in tonnes or kilograms"
    raise _ask(table, column, problem, "unused" if not_a_catch or redundant else likely)


def _refuse_unit_elsewhere(table: YearlyTable, column: Column, catches: list[Column]) -> None:
    """Ask if a title, a note, another catch's heading or the file's name gives a unit."""
    around, name = table.sheet.around, " ".join(words(PureWindowsPath(table.sheet.name).stem))
    if column.has_unit:
        text, match, fault = around, units.MULTIPLIED.search(around), "may lack a multiple"
    else:
        of_another = units.NOT_OF_CATCH.search(name) or units.IN_TONNES.search(around)
        named = [] if of_another else _UNIT_IN_A_NAME.findall(name)
        text = " ".join([around, *(c.heading for c in catches), *named]).replace("_", " ")
        match, fault = units.OTHER_UNITS.search(text), "has no unit"
    if match:
        problem = f"{column.heading} {fault}, and the file speaks of {match[0].strip('( ')}"
        raise _ask(table, column, problem, likely_role(text))


def _in_tonnes(table: YearlyTable, column: Column, unit_column: Column, names: list[str]) -> Floats:
    """The catch in tonnes, where each row names its unit."""
    total = np.zeros(len(table.year))
    for part in table.split(column):
        row_units = table.cells(replace(unit_column, part=part.part))
        default = names[0] if len(names) == 1 else ""
        row_roles = [roles.role_of_unit(unit or default) for unit in row_units]
        amounts = table.amounts(part)
        lacking = np.array([role is None for role in row_roles]) & (amounts > 0)
        table.refuse(lacking, f"{unit_column.heading} is not a weight", "Give every catch as one.")
        total += amounts * [TONNES_IN[role or "catch_t"] for role in row_roles]
    table.used.add(unit_column.position)
    return total


def _fits_numbers(table: YearlyTable, may_fit_numbers: bool) -> bool:
    return may_fit_numbers and table.reading.catch_in_fish == "fit"


def _mean_weight_kg(table: YearlyTable, column: Column, may_fit_numbers: bool) -> float:
    reading, problem = table.reading, f"{column.heading} is in fish"
    if reading.mean_weight_kg:
        return reading.mean_weight_kg
    if may_fit_numbers and reading.catch_in_fish is None:
        labels = {"convert": "Convert it by a mean weight", "fit": "Fit it as numbers of fish"}
        question = "How is a catch in fish to be used?"
        error = Question.asking(problem, question, CATCH_IN_FISH, list(labels), "", labels)
    else:
        error = Question.asking(problem, "What is the mean weight of one, in kg?", MEAN_WEIGHT, ())
    raise error.within(table.sheet.name)


def _size(table: YearlyTable, column: Column, may_fit_numbers: bool) -> tuple[float, str]:
    """The unit of its role in tonnes, or in fish if those are fitted; and in words."""
    unit = roles.ROLES[column.role].removeprefix("catch, ")
    if column.role in TONNES_IN:
        return TONNES_IN[column.role], unit
    if column.role == roles.OTHER_WEIGHT:
        if kg := table.reading.unit_weight_kg:
            return kg / 1000, f"in units of {kg:g} kg"
        problem, question = f"{column.heading} is {unit}", "How many kg is one of that unit?"
        raise Question.asking(problem, question, UNIT_WEIGHT, ()).within(table.sheet.name)
    if _fits_numbers(table, may_fit_numbers):
        return FISH_IN[column.role], unit
    kg = _mean_weight_kg(table, column, may_fit_numbers)
    return FISH_IN[column.role] * kg / 1000, f"{unit} of {kg:g} kg each"


def _amount_of(
    table: YearlyTable, column: Column, catches: list[Column], may_fit_numbers: bool
) -> tuple[Floats, str]:
    """A column in tonnes or fish, and its unit in words. `catches` are all of the table's."""
    _refuse_doubtful_heading(table, column, catches)
    beside = _cells_beside(table, column)
    unit_column = _unit_column(beside)
    unit_names = beside.pop(unit_column) if unit_column else []
    named = set(map(roles.role_of_unit, unit_names))
    unitless = not (column.has_unit or column.given)
    if not column.given:
        headed = roles.ROLES[column.role].removeprefix("catch, in ") if column.has_unit else ""
        _refuse_unit_beside(table, column, beside, headed or listed(unit_names))
    by_row = (len(named) > 1 and not column.has_unit) or (unitless and None not in named)
    disagrees = len(catches) == 1 and named - {column.role, None}
    if unit_column and by_row:
        return _in_tonnes(table, column, unit_column, unit_names), f"in {listed(unit_names)}"
    if not column.given:
        if unit_column and (unitless or disagrees):
            problem = f"the unit of {column.heading} is given as {listed(unit_names)}"
            raise _ask(table, column, problem, likely_role(unit_names[0]))
        _refuse_unit_elsewhere(table, column, catches)
    size, unit = _size(table, column, may_fit_numbers)
    if unit_column and column.given and disagrees:
        stated = f"{unit_column.heading} says {listed(unit_names)}"
        table.notices.append(f"{column.heading} is read {unit}, as you chose, but {stated}.")
    return table.amounts(column) * size, unit


def _is_subtotal(column: Column, sectors: Sectors) -> bool:
    catch = np.nan_to_num(sectors[column])
    others = [np.nan_to_num(v) for c, v in sectors.items() if c is not column and np.nansum(v) > 0]
    groups = (g for size in range(2, 5) for g in itertools.combinations(others[:16], size))
    return any(np.allclose(sum(group), catch, rtol=0.005) for group in groups)


def _is_named_as_the_whole(column: Column, sectors: Sectors) -> bool:
    """Whether it is headed as the total. Landings are not, beside only discards."""
    unlanded = known.UNLANDED | {"dead"}
    if known.KEPT & set(words(column.heading)) and all(
        known.DISCARDS & set(c.qualifier) or (c.given and known.has_word(c.heading, unlanded))
        for c in sectors
        if c is not column
    ):
        return False
    return not column.qualifier or bool(known.TOTALS & set(column.qualifier))


def _others(column: Column, sectors: Sectors) -> Floats:
    return np.asarray(np.nansum([v for c, v in sectors.items() if c != column], axis=0))


def _adds_up(column: Column, sectors: Sectors) -> bool:
    others, catch = _others(column, sectors), np.nan_to_num(sectors[column])
    return np.allclose(others, catch, rtol=0.01, atol=1e-3 * np.max(others))


def is_total(column: Column, sectors: Sectors) -> bool:
    """Whether it is plainly the sum of the others."""
    beside_others = column in sectors and len(sectors) > 1
    return beside_others and _is_named_as_the_whole(column, sectors) and _adds_up(column, sectors)


def _is_the_main_catch(column: Column, sectors: Sectors) -> bool:
    """Whether the others are too small to stand for it, or are all such as discards."""
    lesser = known.SECTORS - {"commercial", "industrial"}
    extras = all(lesser & set(other.qualifier) for other in sectors if other != column)
    return extras or bool(2 * _others(column, sectors).sum() < np.nansum(sectors[column]))


def _refuse_summed_total(table: YearlyTable, parts: Sectors) -> None:
    """Refuse rows of a long table that add up the others, unless the user listed them."""
    if standing.SUM not in (table.reading.stock, *table.reading.where.values()):
        return
    for part, catch in parts.items():
        siblings = {c: v for c, v in parts.items() if c.position == part.position and np.nansum(v)}
        varies = len(set(catch[catch > 0])) > 2
        if varies and len(siblings) > 2 and part in siblings and _adds_up(part, siblings):
            problem = f"the rows of {part.part} add up the others, and would count twice"
            cure = "Pick those rows alone, or list the parts to be summed under [reading.where]."
            raise table.sheet.error(problem, cure)


def _without_totals(table: YearlyTable, sectors: Sectors) -> Sectors:
    """The sectors, or their plain total alone. A doubtful total is asked about."""
    if total := next((c for c in sectors if is_total(c, sectors) and not c.given), None):
        table.notices.append(f"{total.heading} is the total of the other catches, and counts once.")
        return {total: sectors[total]}
    are_picked = len({c.position for c in sectors}) == 1  # as the parts of one column have been
    for column in (column for column in sectors if not column.given):
        name, named = column.heading, _is_named_as_the_whole(column, sectors)
        whole = named or (_adds_up(column, sectors) and np.any(_others(column, sectors)))
        if not ((whole and not are_picked) or _is_subtotal(column, sectors)):
            continue
        problem = f"{name} may be a total of the other catches, and would then count twice"
        question = "Is it one more sector, or not to be used?"
        choices = ["unused", column.role]
        if named and _is_the_main_catch(column, sectors):  # to leave it out would lose most of it
            rest = listed(other.heading for other in sectors if other != column)
            question = f"Is it to be added to {rest}? If it holds them, "
            question += "mark them as unused instead."
            choices.reverse()
        raise table.ask_role(column, problem, question, *choices)
    return sectors


def _are_versions(one: Column, other: Column, sectors: Sectors) -> bool:
    """Whether two are versions of one catch: by their headings, or by moving together."""
    both = (sectors[one] > 0) & (sectors[other] > 0)
    differing = set(one.qualifier) ^ set(other.qualifier)
    if not both.any() or differing & known.PARTS:
        return False
    is_versioned = all(word in known.VERSIONS or word.isdigit() for word in differing)
    if is_versioned and (not differing or differing & known.VERSIONS):
        return True
    first, second = sectors[one][both], sectors[other][both]
    if len(first) < 5 or not (np.ptp(first) and np.ptp(second)):
        return False
    log_ratio = np.log(first / second)
    near = np.quantile(np.abs(log_ratio), 0.8) < np.log(1.3)
    converted = np.std(log_ratio) < 0.03 and np.abs(log_ratio).max() < np.log(4)
    return bool((near or converted) and np.corrcoef(first, second)[0, 1] > 0.95)


def refuse_versions(table: YearlyTable, sectors: Sectors) -> None:
    guessed = [column for column in sectors if not column.given and column.part is None]
    for one, other in itertools.combinations(guessed[:40], 2):
        if _are_versions(one, other, sectors):
            problem = f"{one.heading} and {other.heading} look like two versions of one catch"
            problem += ", which would then count twice"
            question = f"Is {one.heading} not to be used, or is it one more sector?"
            raise table.ask_role(one, problem, question, "unused", one.role)


def _is_named_as_a_sector(column: Column) -> bool:
    """Whether it is headed like `catch_NAME`, or by a sector, a gear, a place or a number."""
    name = set(column.qualifier) - units.WEIGHED
    if set(column.qualifier) & (known.ANIMALS | known.VERSIONS) and not name & known.PARTS:
        return False
    is_code = all(len(word) < 3 or word.isdigit() for word in name)
    return bool(is_code or name & known.PARTS or re.fullmatch(r"catch_\w+", column.heading))


def _refuse_unknown_sectors(table: YearlyTable, sectors: Sectors) -> None:
    """Ask before adding up catches whose headings do not show them to be parts of one."""
    for column in list(sectors)[::-1]:
        if len(sectors) > 1 and not (column.given or column.part or _is_named_as_a_sector(column)):
            others = listed((other.heading for other in sectors if other != column), 4)
            problem = f"{column.heading} may not be a further part of the catch in {others}"
            question = "Is it not to be used, or is it one more sector?"
            raise table.ask_role(column, problem, question, "unused", column.role)


@dataclass(frozen=True, eq=False)
class Catch:
    amount: Floats  # tonnes, or fish; NaN where it is unknown
    in_numbers: bool
    recorded: Sectors  # each column's, before any gap is filled
    sources: tuple[str, ...]  # each column in words, with its unit
    start: int  # the place of the first year that may be used


def catch_span(table: YearlyTable, columns: Iterable[Column]) -> Flags:
    """Whether each year lies from the first with a figure in these columns to the last."""
    known = np.zeros(len(table.year), bool)
    for column in columns:
        known |= [cell[:1].isdigit() or gaps.is_kept_back(cell) for cell in table.cells(column)]
    return gaps.span_of(known)


def missing_catch(
    table: YearlyTable, columns: Collection[Column], missing: Flags, problem: str
) -> Question:
    cells = [cell for c in columns for cell in itertools.compress(table.cells(c), missing)]
    row = table.rows_of(next(iter(columns)))[missing.argmax()]
    return gaps.gap_question(table.sheet, problem, cells, row)


def _filled(table: YearlyTable, part: Column, catch: Floats, span: Flags) -> tuple[Floats, int]:
    """The catch with its gaps filled as the answers say, and where the history is to start."""
    empty, start = np.array(list(map(gaps.is_empty, table.cells(part)))), 0
    answers = (empty, table.reading.empty_catch), (~empty, table.reading.withheld_catch)
    for is_of_kind, answer in answers:
        if not (answer and (missing := is_of_kind & span & np.isnan(catch)).any()):
            continue
        lacks = f"{part.heading} has no figure for {listed(table.year[missing])}"
        if answer == "start_after":
            inner = missing & np.maximum.accumulate(~np.isnan(catch[::-1]))[::-1]
            start = max(start, int(np.flatnonzero(inner).max(initial=-1)) + 1)
            effect = ", so no earlier catch is used" if inner.any() else ""
            table.notices.append(f"{lacks}{effect}.")
        elif answer == "zero":
            catch = np.where(missing, 0.0, catch)
            table.notices.append(f"{lacks}, where it is taken that nothing was caught.")
        else:
            catch = gaps.interpolated(catch, missing)
            table.notices.append(f"{lacks}, which is filled in from the years on either side.")
    return catch, start


def _summed(table: YearlyTable, parts: Sectors, span: Flags | None) -> tuple[Floats, int]:
    """The sum of the parts, and its start. A year that lacks only some parts is asked about."""
    span = catch_span(table, parts) if span is None else span
    filled = [_filled(table, part, catch, span) for part, catch in parts.items()]
    catches, start = np.array([catch for catch, _ in filled]), max(start for _, start in filled)
    catches[:, :start] = np.nan
    unknown = np.isnan(catches)
    for part, lacking in zip(parts, unknown & ~unknown.all(axis=0), strict=True):
        if lacking.any():
            when = listed(table.year[lacking])
            problem = f"a sector's catch is missing in {when}: {part.heading}"
            raise missing_catch(table, [part], lacking, problem)
    kept_back = np.any([list(map(gaps.is_kept_back, table.cells(part))) for part in parts], axis=0)
    ends = kept_back & ~gaps.span_of(~unknown[0])
    if ends.any() and not table.reading.withheld_catch:
        raise missing_catch(table, parts, ends, f"there is no catch for {listed(table.year[ends])}")
    return np.asarray(catches.sum(axis=0)), start


def catch_question(headings: list[str]) -> Question:
    """The question of which column is the catch. Its answer is a role for one of them."""
    problem = f"no column is headed catch; the others are {listed(headings, 8) or 'none'}"
    cure = 'Which is it? Under [columns], write "HEADING" = "catch_t" or "catch_kg".'
    question = Question(problem, cure, key=COLUMNS)
    question.question = "Which column is the catch of your stock?"
    question.choices = tuple(headings)
    return question


def unit_question(heading: str) -> Question:
    problem = f"the stock {heading} is a column, whose unit is not given"
    return Question.asking(problem, "What unit is it in?", (*COLUMNS, heading), CATCHES)


def _refuse_unused_stock(table: YearlyTable) -> None:
    """Ask for the unit of a stock that is named as a column of a wide table."""
    for column in table.having("unused") if table.reading.stock else ():
        if column.heading.lower() == str(table.reading.stock).lower() and not column.given:
            raise unit_question(column.heading).within(table.sheet.name)


def read_catch(
    table: YearlyTable, columns: list[Column], span: Flags | None = None, alone: bool = True
) -> Catch:
    """The sum of these columns. It is `alone` unless other fleets take the table's other catches.

    Gaps are filled within `span`: by default, from the first catch to the last.
    """
    _refuse_unused_stock(table)
    if not columns:
        unused = (c for c in table.having("unused") if c.heading and c.position not in table.used)
        if not (headings := [column.heading for column in unused]):
            raise table.sheet.error("no column is headed catch", "Add one.")
        raise catch_question(headings).within(table.sheet.name)
    counted = alone and all(column.role in FISH_IN for column in columns)
    beside = list(dict.fromkeys([*columns, *table.having(*CATCHES)]))
    read = {column: _amount_of(table, column, beside, counted) for column in columns}
    sectors = {column: amount for column, (amount, _) in read.items()}
    if len(sectors) > 1:
        _refuse_summed_total(table, sectors)
        sectors = _without_totals(table, sectors)
        refuse_versions(table, sectors)
        _refuse_unknown_sectors(table, sectors)
    in_numbers = _fits_numbers(table, counted)
    for column in (c for c in sectors if read[c][1] != "in tonnes" and not in_numbers):
        unit = read[column][1]
        table.notices.append(f"{column.heading} is read as catch, {unit}, and converted to tonnes.")
    parts = {p: _amount_of(table, p, beside, counted)[0] for c in sectors for p in table.split(c)}
    _refuse_summed_total(table, parts)
    for part in parts:
        if (absent := (table.rows_of(part) < 0) & (table.row >= 0)).any():
            when = listed(table.year[absent])
            table.notices.append(f"{part.heading} has no row for {when}, and is taken as 0 then.")
    if len(parts) > 1:
        table.notices.append(f"The catch is the sum of {listed(c.heading for c in parts)}.")
    sources = tuple(f"{p.heading}, {read[c][1]}" for c in sectors for p in table.split(c))
    amount, start = _summed(table, parts, span)
    return Catch(amount, in_numbers, parts, sources, start)
