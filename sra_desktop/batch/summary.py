"""The status table that ends a batch."""

import datetime
import json
from collections.abc import Sequence
from pathlib import Path

from sra_desktop.batch.run import Row
from sra_desktop.core.call import NOT_OVERFISHED, OVERFISHED
from sra_desktop.core.result import labelled
from sra_desktop.core.settings import PRACTICE_LABEL
from sra_desktop.datafile.writer import csv_bytes
from sra_desktop.plots.layout import Table
from sra_desktop.plots.numbers import panel_rows
from sra_desktop.reports.blocks import Block, Bullets, Contents
from sra_desktop.reports.html import html
from sra_desktop.reports.tables import workbook
from sra_desktop.util.formatting import chance, listed, percent, rounded
from sra_desktop.util.output_folder import STATUS, OutputFolder
from sra_desktop.util.version import __version__

HEADER = ("Stock", "Year", "Status", "Chance overfished", "Chance of overfishing")


def why_starred(row: Row) -> str:
    on_priors = "The status rests on its priors as much as on its data"
    return str(row.get("caveat") or (on_priors if row.get("rests_on_priors") else ""))


def _cells(row: Row) -> tuple[str, ...]:
    name = row.get("name") or Path(row["parfile"]).name
    if row.get("practice_data"):
        name += " (practice data)"
    if "problem" in row or not row["converged"]:
        return (name, "", "FAILED" if "problem" in row else "NOT CONVERGED", *[""] * 7)
    if "zone" not in row:
        msy = row.get("quantities", {}).get("msy_t")
        return (
            name,
            "",
            "No status",
            "",
            "",
            "",
            rounded(msy["estimate"]) if msy else "",
            *[""] * 3,
        )
    p_overfished, quantities = row.get("p_overfished"), row["quantities"]
    overfished = row["zone"] in "CD" if p_overfished is None else p_overfished >= 0.5
    status = row.get("call", OVERFISHED if overfished else NOT_OVERFISHED)
    status = status.replace(OVERFISHED, row.get("low", OVERFISHED)).capitalize()
    span = dict.fromkeys(chance(end, brief=True) for end in row.get("p_overfished_range", ()))
    chances = (row.get(key) for key in ("p_overfished", "p_overfishing"))
    return (
        name,
        str(row["year"]),
        f"{status} *" if why_starred(row) else status,
        *("" if value is None else chance(value, brief=True) for value in chances),
        percent(quantities[row["basis"]]["estimate"]),
        rounded(quantities["msy_t"]["estimate"]),
        " to ".join(span),
        chance(row["p_below_limit"], brief=True) if "p_below_limit" in row else "",
        row.get("status_class", "").capitalize(),
    )


def status_table(rows: Sequence[Row]) -> Table:
    cells = tuple(map(_cells, rows))
    rules = " or the ".join(dict.fromkeys(row["rule"] for row in rows if "rule" in row))
    note = (
        "An SRA's status is its call, which must survive other reasonable priors. For another "
        "model, overfished means more likely than not. The class is only a suggestion."
    )
    if any(row.get("low", OVERFISHED) != OVERFISHED for row in rows):
        note += " Under a rule of a parfile's own, the chance is of being below its target."
    if rules:
        note = f"Judged by the {rules}. {note}"
    marked = frozenset((i, 2) for i, row in enumerate(cells) if not row[2].startswith("No"))
    practice = PRACTICE_LABEL if any(row.get("practice_data") for row in rows) else ""
    header = (
        *HEADER,
        "Share of unfished",
        "MSY (t)",
        "Overfished, across priors",
        "Below limit",
        "Class",
    )
    return Table("Status", header, cells, practice, marked, note)


def remarks(rows: Sequence[Row]) -> list[str]:
    """What stands behind each row that is starred or empty, and where there are notes to read."""
    lines = [f"* {row['name']}: {why_starred(row)}." for row in rows if why_starred(row)]
    if noted := [row["name"] for row in rows if row.get("warnings")]:
        lines.append(f"Read the notes in status.html on {listed(noted, 20)}.")
    return lines


def _warnings(row: Row) -> list[str]:
    return labelled(row.get("cautions", ()), row["notes" if "notes" in row else "warnings"])


def write_summary(rows: Sequence[Row], out: Path) -> None:
    table, today = status_table(rows), datetime.date.today()
    problems = tuple(row["problem"] for row in rows if "problem" in row)
    blocks: list[Block] = [table, *([Bullets("Failed", problems, True)] if problems else [])]
    summaries: list[Block] = [
        Bullets(row["name"], (row["summary"], *_warnings(row)))
        for row in rows
        if "problem" not in row
    ]
    subtitle = f"Written on {today.day} {today:%B %Y} by SRA Desktop {__version__}."
    page = Contents(
        "Stock status", subtitle, (), {"All stocks": blocks, "Each in words": summaries}
    )
    cells = panel_rows(table, (*problems, *remarks(rows)))
    files = {
        "status.csv": csv_bytes(cells),
        "status.xlsx": workbook({"status": cells}),
        "status.json": json.dumps({"stocks": rows}, indent=1).encode("ascii"),
        "status.html": html(page, {}, {}),
    }
    OutputFolder(out, STATUS).write(files)
