"""What is done for Windows, as far as another system can try it. `installer try` does the rest."""

import builtins
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import reportlab

from bundle import windows_program
from bundle.installer import compile_setup, removals
from bundle.shared import draw_icon
from sra_desktop.gui import launch
from sra_desktop.util import notices, windows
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


@pytest.mark.skipif(not shutil.which("makensis"), reason="NSIS is not installed")
def test_the_installers_script_compiles(tmp_path):
    (folder := tmp_path / "SRA Desktop").mkdir()
    (folder / "NOTICES.txt").write_text("none")
    draw_icon(tmp_path / "icon.ico")
    compile_setup(folder, tmp_path / "setup.exe")
    assert (tmp_path / "setup.exe").read_bytes().startswith(b"MZ")


def test_the_gpl_font_is_not_shipped_and_the_others_are(tmp_path):
    fonts = shutil.copytree(Path(reportlab.__file__).parent / "fonts", tmp_path / "reportlab/fonts")
    (tmp_path / "PySide6/plugins").mkdir(parents=True)
    windows_program._prune(tmp_path)
    names = [path.name for path in fonts.iterdir()]
    assert "Vera.ttf" in names
    assert not [name for name in names if "darkgarden" in name.lower()]


def test_the_notices_list_the_libraries_within_qt():
    of_qt = notices.of_libraries()[0]
    for library in "PCRE2", "HarfBuzz", "FreeType", "libpng", "libjpeg-turbo", "LibTIFF", "zlib":
        assert library in of_qt


def test_with_no_qt_a_windows_user_is_told_in_a_box_and_not_about_linux(monkeypatch):
    told, importing = [], builtins.__import__

    def without_qt(name, *rest):
        if name == "sra_desktop.gui.application":
            raise ImportError("DLL load failed")
        return importing(name, *rest)

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(windows, "tell_without_qt", lambda _title, text: told.append(text))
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
    processor, folder = json.loads(printed)
    assert processor == ("x86-64-v3" if has_features else None)
    assert (folder == str(tmp_path / "kernels")) == has_features


WINDOWS_FOLDER = """
import json, os, pathlib, sys, tempfile, types, llvmlite.binding, sra_desktop.util.resources as r
folder, refused = sys.argv[1], []

def refuse_writing(event, details):
    writes = event in ("os.mkdir", "os.remove") or (event == "open" and details[2] & os.O_CREAT)
    if writes and str(details[0]).startswith(folder):
        refused.append(details[0])
        if len(refused) > 50:
            os._exit(3)  # Windows would go on two thousand million times
        raise PermissionError(13, "Access is denied")

if sys.argv[2] == "read-only":
    os.access = lambda *_, **__: True
    tempfile._os = types.SimpleNamespace(**vars(os) | {"name": "nt"})
    tempfile._O_TMPFILE_WORKS = False
    sys.addaudithook(refuse_writing)
r.shipped = pathlib.Path(folder).joinpath
real = llvmlite.binding.get_host_cpu_features
llvmlite.binding.get_host_cpu_features = lambda: types.SimpleNamespace(get=lambda _: True)
from sra_desktop.engine import jit
llvmlite.binding.get_host_cpu_features = real
jit.numba.config.CPU_NAME = "generic"  # so that any processor can run the test
from tests.engine.test_cache import was_cached
print(json.dumps([was_cached(), len(refused)]))
"""


def test_shipped_kernels_load_from_a_folder_that_windows_wrongly_calls_writable(tmp_path):
    def start(access):
        environment = {k: v for k, v in os.environ.items() if not k.startswith(("SRA_", "NUMBA_"))}
        command = [sys.executable, "-c", WINDOWS_FOLDER, tmp_path, access]
        return json.loads(subprocess.check_output(command, cwd=ROOT, env=environment))

    (tmp_path / "kernels").mkdir()
    was_cached, refusals = start("read-only")
    assert not was_cached and 0 < refusals < 10  # a missing kernel is compiled, and not kept
    assert start("writable") == [False, 0]
    assert start("read-only") == [True, 0]


def test_no_code_asks_the_system_whether_a_folder_is_writable():
    sources = (ROOT / "sra_desktop").rglob("*.py")
    assert not [path for path in sources if "os.access(" in path.read_text("utf-8")]
