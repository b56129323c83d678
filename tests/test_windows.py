"""What is done for Windows, as far as another system can try it. `installer try` does the rest."""

import builtins
import json
import os
import subprocess
import sys

import pytest

from bundle.installer import removals
from sra_desktop.gui import launch
from sra_desktop.util import windows
from tests.support import ROOT


def test_the_uninstaller_names_each_file_and_empties_no_folder_but_its_own(tmp_path):
    for name in "a$b.txt", "program/x.py", "program/__pycache__/x.pyc", "program/kernels/k.nbc":
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    assert removals(tmp_path) == [
        r'Delete "$INSTDIR\a$$b.txt"',
        r'RMDir /r "$INSTDIR\program\__pycache__"',
        r'RMDir /r "$INSTDIR\program\kernels"',
        r'Delete "$INSTDIR\program\x.py"',
        r'RMDir "$INSTDIR\program"',
    ]


def test_with_no_qt_a_windows_user_is_told_in_a_box_and_not_about_linux(monkeypatch):
    told, importing = [], builtins.__import__

    def without_qt(name, *rest):
        if name == "sra_desktop.gui.application":
            raise ImportError("DLL load failed")
        return importing(name, *rest)

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(windows, "tell_without_qt", lambda _title, text: told.append(text))
        patch.setattr(launch.multiprocessing, "freeze_support", lambda: None)
        patch.setattr(builtins, "__import__", without_qt)
        patch.setattr(sys, "argv", ["window"])
        patch.setattr(sys, "platform", "win32")
        launch.main()
    assert "DLL load failed" in told[0] and "Windows 10, version 1809" in told[0]
    assert "Linux" not in told[0]


@pytest.mark.parametrize("has_features", [True, False])
def test_shipped_kernels_are_used_only_by_a_processor_that_can_run_them(tmp_path, has_features):
    (tmp_path / "kernels").mkdir()
    program = f"""
import collections, json, pathlib, llvmlite.binding, numba, sra_desktop.util.resources as r
r.shipped = pathlib.Path({str(tmp_path)!r}).joinpath
llvmlite.binding.get_host_cpu_features = lambda: dict.fromkeys(
    ["avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe"], {has_features})
from sra_desktop.engine import jit
print(json.dumps([numba.config.CPU_NAME, str(jit.cache_folder())]))
"""
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("SRA_", "NUMBA_"))}
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, env=environment)
    assert json.loads(printed) == ["x86-64-v3" if has_features else None, str(tmp_path / "kernels")]
