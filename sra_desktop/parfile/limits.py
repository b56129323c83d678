"""How large a parfile's values may be. Far beyond these, they could not be copied or shown."""

import re
import tomllib

from sra_desktop.core.inputs import Values
from sra_desktop.util.errors import InputError, Key

MAX_DEPTH, MAX_RECORDS, MAX_VALUES = 20, 200, 10_000
# Looked for before parsing, whose time grows as the square of a name's length.
_LONG_NAME = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){{{MAX_DEPTH}}}"""
)
_TOO_DEEP = f"it is nested over the limit of {MAX_DEPTH} levels"
_CURE = "A setting's name is like recruitment.sd, and its value a number, a text or a list."


def _refuse_oversized(value: object, key: Key) -> None:
    if len(key) > MAX_DEPTH:
        raise InputError(_TOO_DEEP, _CURE, key=key[:4])
    if isinstance(value, list):
        limit = MAX_RECORDS if any(isinstance(part, dict) for part in value) else MAX_VALUES
        if len(value) > limit:
            problem = f"it lists {len(value):,}, over the limit of {limit:,}"
            raise InputError(problem, "Keep those that are needed.", key=key)
    if isinstance(value, list | dict):
        for name, part in value.items() if isinstance(value, dict) else enumerate(value):
            _refuse_oversized(part, (*key, name))


def limited_toml(text: str) -> Values:
    """The values of TOML text. Raises InputError beyond a limit, or else ValueError."""
    if match := _LONG_NAME.search(text):
        line = text.count("\n", 0, match.start()) + 1
        raise InputError(_TOO_DEEP, _CURE, place=f"line {line}")
    try:
        values = tomllib.loads(text)
    except RecursionError:
        raise InputError(_TOO_DEEP.replace("it is", "a value is"), _CURE) from None
    _refuse_oversized(values, ())
    return values
