"""No kernel reads or writes out of bounds.

numba's checks are a setting of the whole process, so this file is run again as a program.
"""

import importlib
import os
import pkgutil
import subprocess
import sys

import pytest
from numba.core.dispatcher import Dispatcher

from sra_desktop import engine
from tests.support import ROOT

pytestmark = pytest.mark.slow

# Quick tests that between them run every kernel under every option.
TESTS = [
    "tests/sra/test_controls.py",
    "tests/sra/test_options.py",
    "tests/sra/test_steering.py::test_the_gradient_matches_differences_of_the_density",
    "tests/engine/test_kernel.py",
    "tests/engine/test_tape.py",
    "tests/advice/test_strategies.py::test_the_hidden_truth_does_not_move_the_tac",
    "tests/river/test_engine.py",
]


def kernels_never_run():
    names = (found.name for found in pkgutil.walk_packages(engine.__path__, f"{engine.__name__}."))
    return {
        f"{value.__module__}.{value.__name__}"
        for name in names
        for value in vars(importlib.import_module(name)).values()
        if isinstance(value, Dispatcher)
        and not value.targetoptions.get("no_cpython_wrapper")
        and not value.signatures
    }


def test_no_kernel_reads_out_of_bounds():
    done = subprocess.run(
        [sys.executable, "-m", "tests.engine.test_bounds"],
        cwd=ROOT,
        env=os.environ | {"NUMBA_BOUNDSCHECK": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]


if __name__ == "__main__":
    options = ["-q", "-x", "-p", "no:cacheprovider", "-k", "not posterior", "--durations=6"]
    assert pytest.main([*options, *TESTS]) == 0
    assert not kernels_never_run(), f"add a test that runs {kernels_never_run()}"
