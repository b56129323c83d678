"""From a parfile's bytes to its values."""

import re
from pathlib import Path
from typing import Any

from sra_desktop.core.inputs import Draft, Values
from sra_desktop.core.settings import FORMAT
from sra_desktop.parfile.limits import MAX_DEPTH, limited_toml
from sra_desktop.parfile.marks import PLAINLY, refuse_commas_in_numbers, refuse_unclear
from sra_desktop.util.errors import InputError, Key
from sra_desktop.util.files import decode, read_bytes

_TEXT_OR_COMMENT = re.compile(r""""(?:[^"\\]|\\.)*"|'[^']*'|#.*""")
_CURES = (
    (r"\xa0", "Type it again: it has a non-breaking space, as pasted text often does."),
    (r"\\", "Write paths with / in place of \\."),
    (r"[“”‘’]", 'Use plain " quotes, not the curly ones of a word processor.'),
    (r"=\s*-?\d+,\d", PLAINLY),
    (r"=.*[\[\s]\d{1,3}(,0\d|\.\d{3}\.)", PLAINLY),
    (r"[=\[,]\s*-?\.\d", "Write a digit before the decimal point: 0.5, not .5."),
    (r"=\s*(True|False|TRUE|FALSE)", "Write true or false in small letters."),
)


def _not_a_parfile(text: str | None) -> InputError:
    lines = [line.strip() for line in (text or "").splitlines() if line.strip()]
    if text is None:
        return InputError("this is not a text file", "Choose a parfile, which ends in .par.")
    if not lines:
        return InputError("the file is empty", "Choose another, or start from an example.")
    if re.search(r"(?i)\b(year|yr)s?\b.*[,;\t]", lines[0]):
        cure = "Open the parfile, which ends in .par and names this as its datafile."
        return InputError("this looks like a datafile, not a parfile", cure)
    return InputError(
        "this has no `key = value` lines. It may come from the original Visual Basic program, "
        "whose layout is unpublished and cannot be read",
        "Type its values into the window's form, where each tooltip gives the original label.",
    )


def _syntax_error(text: str, error: Exception) -> InputError:
    match = re.search(r"\(at line (\d+)", str(error))
    lines = text.rstrip().split("\n")
    number = min(int(match[1]), len(lines)) if match else len(lines)
    line = lines[number - 1].strip()
    cure = 'Write each setting as key = value, with text in "quotes" and ranges in [brackets].'
    cure = next((advice for pattern, advice in _CURES if re.search(pattern, line)), cure)
    if re.search("overwrite|twice", str(error)):
        return InputError(f"`{line[:60]}` is given twice", "Keep one.", place=f"line {number}")
    return InputError(f"`{line[:60]}` cannot be read", cure, place=f"line {number}")


def parse(text: str | None) -> Values:
    if text is None or not re.search(r"(?m)^\s*[\w\"']+\s*=", text):
        raise _not_a_parfile(text)
    try:
        values = limited_toml(text)
    except InputError:
        raise
    except ValueError as error:
        raise _syntax_error(text, error) from None
    version = values.get("format")
    if version is None:
        raise InputError(
            "it is missing", f"Start the file with format = {FORMAT}.", key=("format",)
        )
    if type(version) is int and version > FORMAT:
        problem = f"format {version} is newer than this program, which reads up to {FORMAT}"
        raise InputError(problem, "Update SRA Desktop.", key=("format",))
    return values


def _refuse_unclear_lists(text: str) -> None:
    for number, line in enumerate(text.split("\n"), 1):
        try:
            refuse_commas_in_numbers(_TEXT_OR_COMMENT.sub("", line))
        except InputError as error:
            raise InputError(error.problem, error.cure, place=f"line {number}") from None


def read_parfile(path: Path) -> Draft:
    """A draft of the parfile's settings, unchecked and without their tables."""
    try:
        text = decode(read_bytes(path, limit_mb=1))
        draft = Draft(parse(text), {}, path, text or "")
        _refuse_unclear_lists(draft.text)
        return draft
    except InputError as error:
        raise error.within(str(path)) from None


def locate(draft: Draft, name: str) -> Path:
    """The file that a setting names. Either kind of slash works on any system."""
    return (draft.path.parent if draft.path else Path()) / name.replace("\\", "/")


def parse_key(name: str) -> Key:
    """The key of a name like `fit.indices[1].power`. Records count from 1; headings stay whole."""
    if headed := re.fullmatch(r'(columns|index_columns|reading\.where)\.("?)(.+)\2', name.strip()):
        return (*headed[1].split("."), headed[3])
    parts = re.findall(r"\[([1-9]\d{0,3})\]|([^.\[]+|\[)", name.strip())[:MAX_DEPTH]
    return tuple(int(number) - 1 if number else word for number, word in parts)


def parse_override(assignment: str) -> tuple[str, Any]:
    """SECTION.KEY=VALUE, where the value is TOML. A bare word is taken as text."""
    name, equals, text = assignment.partition("=")
    if not (equals and name.strip() and text.strip()):
        cure = "Write SECTION.KEY=VALUE, such as recruitment.sd=0.4."
        raise InputError("this sets nothing", cure, place=f"--set {assignment}")
    try:
        refuse_unclear(assignment)
        return name, limited_toml(f"value = {text}")["value"]
    except InputError as error:
        raise InputError(error.problem, error.cure, place=f"--set {name}") from None
    except ValueError:
        return name, text.strip()
