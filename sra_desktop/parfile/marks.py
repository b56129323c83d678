"""Numbers that are good TOML, but were most likely written with other marks in mind."""

import re

from sra_desktop.util.errors import InputError

PLAINLY = "Write numbers with a decimal point and no thousands commas."
_WITH_COMMA = re.compile(r"0,\d+|[1-9]\d{0,2}(,\d{3})+")


def refuse_commas_in_numbers(toml: str) -> None:
    """Refuse lists like [1,500, 2,500] and [0,2, 0,4], which TOML reads as four numbers."""
    for listed in re.findall(r"\[([\d,\s]+)\]", toml):
        joined = [word for word in re.split(r",?\s+|,$", listed) if "," in word]
        if len(joined) > 1 and all(map(_WITH_COMMA.fullmatch, joined)):
            problem = f"in {joined[0]}, a comma could be within a number or between two"
            raise InputError(problem, f"{PLAINLY} Put a space after every comma of a list.")


def refuse_points_in_thousands(tonnes: str) -> None:
    """Refuse tonnes like 150.000, which hardly anyone types for 150."""
    if match := re.search(r"(?<![\d.])[1-9]\d{0,2}\.\d00(?![\deE])", tonnes):
        whole, fraction = match[0].replace(".", ""), f"{float(match[0]):g}"
        problem = f"{match[0]} could be {whole} or {fraction}"
        raise InputError(problem, "Write the one that you mean.")


def refuse_unclear(assignments: str) -> None:
    """Refuse both kinds of unclear number, in settings typed as name = value outside a parfile."""
    refuse_commas_in_numbers(assignments)
    for tonnes in re.findall(r"_t\"?\s*=\s*(\[[^\]]*|\{[^}]*|[\d.]+)", assignments):
        refuse_points_in_thousands(tonnes)
