"""Many stocks at a glance: the status table that ends a batch, and the window's overview."""

import datetime
import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from sra_desktop.assessment.pages import stacked
from sra_desktop.assessment.status_panels import FAR
from sra_desktop.batch.run import Row, parfiles_in, row_of
from sra_desktop.core.call import NOT_OVERFISHED_TO, OVERFISHED
from sra_desktop.core.reference_points import TO_TARGET
from sra_desktop.core.result import Quantity, Task, as_part, labelled
from sra_desktop.core.settings import PRACTICE_LABEL
from sra_desktop.core.spec import Drawing
from sra_desktop.datafile.writer import csv_bytes
from sra_desktop.models.dispatch import check, start
from sra_desktop.parfile.reader import read_parfile
from sra_desktop.plots import figure as plot
from sra_desktop.plots.figure import Area, Axis, Figure, Layer, Line, Points, floats
from sra_desktop.plots.layout import Message, Remark, Table
from sra_desktop.plots.numbers import panel_rows
from sra_desktop.reports.blocks import Contents, Text, bullets, html
from sra_desktop.reports.workbook import workbook
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import chance, listed, percent, rounded
from sra_desktop.util.output_folder import STATUS, OutputFolder
from sra_desktop.util.version import __version__

HEADER = (
    *("Stock", "Year", "Status", "Chance overfished", "Chance of overfishing"),
    *("Share of unfished", "MSY (t)", "Below limit", "Class"),
)

MAX_STOCKS = 200


def why_starred(row: Row) -> str:
    on_priors = "The status rests on its priors as much as on its data"
    return str(row.get("caveat") or (on_priors if row.get("rests_on_priors") else ""))


def _cells(row: Row) -> tuple[str, ...]:
    name = row.get("name") or Path(row["parfile"]).name
    if row.get("practice_data"):
        name += " (practice data)"
    if "problem" in row or not row["converged"]:
        return (name, "", "FAILED" if "problem" in row else "NOT CONVERGED", *[""] * 6)
    quantities = row.get("quantities", {})
    msy = rounded(quantities["msy_t"]["estimate"]) if "msy_t" in quantities else ""
    if "zone" not in row:
        return (name, "", "No status", "", "", "", msy, "", "")

    def chance_of(key: str) -> str:
        return chance(row[key], brief=True) if key in row else ""

    status = row["call"].replace(OVERFISHED, row["low"]).capitalize()
    return (
        name,
        str(row["year"]),
        f"{status} *" if why_starred(row) else status,
        chance_of("p_overfished"),
        chance_of("p_overfishing"),
        percent(quantities[row["basis"]]["estimate"]),
        msy,
        chance_of("p_below_limit"),
        row["class"].capitalize(),
    )


def status_table(rows: Sequence[Row]) -> Table:
    rules = " or the ".join(dict.fromkeys(row["rule"] for row in rows if "rule" in row))
    note = f"Judged by the {rules}. " if rules else ""
    note += "Overfished is a chance of 2 in 3 or more, "
    note += f"and not overfished {NOT_OVERFISHED_TO:.0%} or less."
    if any(row.get("low", OVERFISHED) != OVERFISHED for row in rows):
        note += " Under a rule of a parfile's own, the chance is of being below its target."
    width = len(HEADER) - (not any(row.get("class") for row in rows))
    cells = tuple(_cells(row)[:width] for row in rows)
    marked = frozenset((i, 2) for i, row in enumerate(cells) if not row[2].startswith("No"))
    practice = PRACTICE_LABEL if any(row.get("practice_data") for row in rows) else ""
    return Table("Status", HEADER[:width], cells, practice, marked, note)


def remarks(rows: Sequence[Row]) -> list[str]:
    """What stands behind each row that is starred or empty, and where there are notes to read."""
    lines = [f"* {row['name']}: {why_starred(row)}." for row in rows if why_starred(row)]
    if noted := [row["name"] for row in rows if row.get("warnings")]:
        lines.append(f"Read the notes in status.html on {listed(noted, 20)}.")
    return lines


def write_summary(rows: Sequence[Row], out: Path) -> None:
    table, today = status_table(rows), datetime.date.today()
    problems = tuple(row["problem"] for row in rows if "problem" in row)
    subtitle = f"Written on {today.day} {today:%B %Y} by SRA Desktop {__version__}."
    parts: list[Text | Table] = [Text("Stock status", "Title"), Text(subtitle, "Subtitle")]
    parts += [Text(table.caption, "Caption"), table, *bullets("Failed", problems)]
    for row in (row for row in rows if "problem" not in row):
        notes = labelled(row.get("cautions", ()), row["notes" if "notes" in row else "warnings"])
        parts += bullets(row["name"], (row["summary"], *notes))
    page = Contents("Stock status", (), parts)
    cells = panel_rows(table, (*problems, *remarks(rows)))
    files = {
        "status.csv": csv_bytes(cells),
        "status.xlsx": workbook({"status": cells}),
        "status.json": json.dumps({"stocks": rows}, indent=1).encode("ascii"),
        "status.html": html(page, {}, {}),
    }
    OutputFolder(out, STATUS).write(files)


def assess_folder(folder: Path, threads: int | None) -> Task[tuple[Row, ...]]:
    """A row for each parfile in the folder. Each snapshot has those so far."""
    parfiles = parfiles_in(folder)
    if not 0 < len(parfiles) <= MAX_STOCKS:
        cure = f"Choose a folder with 1 to {MAX_STOCKS}, or use the batch command."
        raise InputError(f"it has {len(parfiles)} parfiles", cure, str(folder))
    rows: tuple[Row, ...] = ()
    for i, parfile in enumerate(parfiles):
        try:
            run = start(check(read_parfile(parfile)), threads)
            row = row_of((yield from as_part(run, i, len(parfiles), parfile.name, rows)))
        except InputError as error:
            row = {"problem": str(error)}
        rows += ({"parfile": str(parfile)} | row,)
    return rows


def _stock(number: int, row: Row) -> list[Layer]:
    stock, target = row["quantities"][row["basis"]], row["levels"]["target"]
    x = Quantity(*(stock[end] / target for end in ("estimate", "low", "high")))
    y = Quantity(**row["quantities"][TO_TARGET])
    place = floats(x.estimate), floats(y.estimate)
    return [
        Line(*plot.cross(x, y), "guide", opacity=0.4, width=1),
        Points(*place, "estimate", row["name"], size=9, hollow=bool(why_starred(row))),
        plot.tag(*place, number),
    ]


def phase_plot(rows: Sequence[Row], caveat: str) -> Figure:
    """Each stock against its own target and the rate that holds that, so that policies compare."""
    stocks = [_stock(i, row) for i, row in enumerate(rows, 1) if "zone" in row and row["converged"]]
    corners = {"zone_a": (FAR, 0), "zone_b": (FAR, FAR), "zone_c": (0, FAR), "zone_d": (0, 0)}
    zones = [Area(floats([1, x, x, 1]), floats([1, 1, y, y]), z) for z, (x, y) in corners.items()]
    right, top = (max([1.9, *(1.15 * float(getattr(s[1], n)[0]) for s in stocks)]) for n in "xy")
    lines = plot.guide(1, [0, FAR], "future"), plot.guide([0, FAR], 1, "future")
    layers = (*zones, *lines, *(stock[part] for part in range(3) for stock in stocks))
    x = Axis("Stock / its target", 0, plot.round_up(right))
    y = Axis("Fishing / the rate that holds the target", 0, plot.round_up(top))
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
    return stacked([table, phase_plot(rows, table.caveat), *remarks])
