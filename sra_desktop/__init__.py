"""SRA Desktop: how likely is it that a stock is overfished?

    import sra_desktop

    result = sra_desktop.run("parfiles/namibian_hake.par")
    print(result.converged, result.p_overfished, result.quantities["msy_t"].estimate)

The names in `__all__` are the whole public API; docs/python-api.md describes them. Every other
module is internal. They are loaded on first use, so that importing the package is instant.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sra_desktop.api import (
        bridge,
        check,
        compare,
        evaluate,
        load,
        measures,
        plan,
        project,
        report,
        run,
    )
    from sra_desktop.core.result import Result
    from sra_desktop.util.errors import InputError
    from sra_desktop.util.version import __version__

__all__ = [
    "InputError",
    "Result",
    "__version__",
    "bridge",
    "check",
    "compare",
    "evaluate",
    "load",
    "measures",
    "plan",
    "project",
    "report",
    "run",
]

_MODULES = {"InputError": "util.errors", "Result": "core.result", "__version__": "util.version"}
_MODULES |= {name: "api" for name in __all__ if name not in _MODULES}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
