"""A folder of stocks at a glance: one table and one phase plot. Nothing is written."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from sra_desktop.batch.job import row_of
from sra_desktop.batch.run import Row, parfiles_in
from sra_desktop.batch.summary import status_table, why_starred
from sra_desktop.core.progress import Task, as_part, keeping
from sra_desktop.core.reference_points import TO_TARGET
from sra_desktop.core.spec import Drawing
from sra_desktop.models.dispatch import check, start
from sra_desktop.parfile.reader import read_parfile
from sra_desktop.plots.figure import (
    Area,
    Axis,
    Figure,
    Layer,
    Line,
    Note,
    Points,
    floats,
    guide,
    round_up,
)
from sra_desktop.plots.layout import Message, Remark, Table, column
from sra_desktop.util.errors import InputError

FAR = 1000.0
MAX_STOCKS = 200


def assess_folder(folder: Path, threads: int | None) -> Task[tuple[Row, ...]]:
    """A row for each parfile in the folder. Each snapshot has those so far."""
    parfiles = parfiles_in(folder)
    if not 0 < len(parfiles) <= MAX_STOCKS:
        cure = f"Choose a folder with 1 to {MAX_STOCKS}, or use the batch command."
        raise InputError(f"it has {len(parfiles)} parfiles", cure, str(folder))
    rows: tuple[Row, ...] = ()
    for i, parfile in enumerate(parfiles):
        try:
            run = as_part(
                start(check(read_parfile(parfile)), threads), i, len(parfiles), parfile.name
            )
            row = row_of((yield from keeping(run, rows)))
        except InputError as error:
            row = {"problem": str(error)}
        rows += ({"parfile": str(parfile)} | row,)
    return rows


def _stock(number: int, row: Row) -> list[Layer]:
    x, y = (row["quantities"][name] for name in (row["basis"], TO_TARGET))
    low, middle, high = (x[end] / row["levels"]["target"] for end in ("low", "estimate", "high"))
    across = floats([low, high, float("nan"), middle, middle])
    up = floats([y["estimate"], y["estimate"], float("nan"), y["low"], y["high"]])
    place = floats(middle), floats(y["estimate"])
    return [
        Line(across, up, "guide", opacity=0.4, width=1),
        Points(*place, "estimate", row["name"], size=9, hollow=bool(why_starred(row))),
        Note(*place, "text", text=str(number), anchor=(0, 1)),
    ]


def phase_plot(rows: Sequence[Row], caveat: str) -> Figure:
    """Each stock against its own target and the rate that holds that, so that policies compare."""
    stocks = [_stock(i, row) for i, row in enumerate(rows, 1) if "zone" in row and row["converged"]]
    corners = {"a": (FAR, 0.0), "b": (FAR, FAR), "c": (0.0, FAR), "d": (0.0, 0.0)}
    zones = [
        Area(floats([1, x, x, 1]), floats([1, 1, y, y]), f"zone_{z}")
        for z, (x, y) in corners.items()
    ]
    right, top = (max([1.9, *(1.15 * float(getattr(s[1], n)[0]) for s in stocks)]) for n in "xy")
    lines = guide(1, [0, FAR], "future"), guide([0, FAR], 1, "future")
    layers = (*zones, *lines, *(stock[part] for part in range(3) for stock in stocks))
    x = Axis("Stock / its target", 0, round_up(right))
    y = Axis("Fishing / the rate that holds the target", 0, round_up(top))
    title = "All stocks, numbered as in the table. A hollow one is starred"
    return Figure(title, x, y, layers, caveat=caveat, verdict=True)


def numbered_table(rows: Sequence[Row]) -> Table:
    table = status_table(rows)
    numbered = tuple((f"{i}. {name}", *rest) for i, (name, *rest) in enumerate(table.rows, 1))
    return replace(table, rows=numbered, note=f"Double-click a stock to open it. {table.note}")


def overview(rows: Sequence[Row]) -> Drawing:
    if not rows:
        return Message("")
    table = numbered_table(rows)
    notes = [
        f"{i}. {row['problem']}" if "problem" in row else f"{i}. * {why_starred(row)}."
        for i, row in enumerate(rows, 1)
        if "problem" in row or why_starred(row)
    ]
    remarks = [Remark("Stars and failures", tuple(notes))] if notes else []
    parts: list[Drawing] = [table, phase_plot(rows, table.caveat), *remarks]
    return column(*parts, weights=[0, 1, *[0] * len(remarks)], scrolls=True)
