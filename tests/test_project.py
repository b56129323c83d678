"""The docs, the start script and the wheel stay true to the program."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import start
from scripts import write_settings_reference
from sra_desktop.core.settings import describe
from sra_desktop.models.registry import MODELS, spec_for
from tests.support import ROOT

PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("resources/help/*.md")]


def test_the_settings_page_is_current():
    assert (
        write_settings_reference.PAGE.read_text(encoding="utf-8") == write_settings_reference.page()
    )


def anchors(page):
    """The text under each heading, by the anchor that GitHub gives the heading."""
    found = {}
    for heading, text in re.findall(r"^#+ ([^\n]*)(.*?)(?=^#|\Z)", page, re.M | re.S):
        anchor = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
        names = (anchor + f"-{repeat}" * (repeat > 0) for repeat in range(99))
        found[next(name for name in names if name not in found)] = text
    return found


def test_the_settings_page_gives_each_model_all_of_its_keys():
    page = write_settings_reference.PAGE.read_text(encoding="utf-8")
    parts, by_anchor = page.split('## `model = "')[1:], anchors(page)
    for_every_model = page.split("\n## ")[1]

    def line_of(key, anchor):
        return re.search(rf"^- {key} .*", by_anchor[anchor], re.M)[0]

    def rows(settings):
        for item in settings:
            yield from rows(item.children) if item.children else [item]

    for model, part in zip(MODELS, parts, strict=True):
        shared = re.findall(r"\]\(#(.+?)\)", re.search(r"It also takes .*", part)[0])
        text = for_every_model + part + "".join(by_anchor[anchor] for anchor in shared)
        for anchor, keys in re.findall(r"- As in .*\]\(#(.+)\): (.*)\.", text):
            text += "".join(f"\n{line_of(key, anchor)}" for key in keys.split(", "))
        for item in rows(describe(spec_for(model).settings)):
            row = write_settings_reference.Row.of(item)
            lines = [row.line(item.about.help)] + [
                row.line(pointer)
                for pointer, anchor in re.findall(r"(See \[`.*\]\(#(.+)\)\.)", text)
                if re.search(rf"^- `{row.key}` .*{re.escape(row.help)}", by_anchor[anchor], re.M)
            ]
            assert set(lines) & set(text.splitlines()), (model, item.name)
            label = item.about.label
            assert f"**{label}.**" in lines[0] or item.name.startswith(
                label.lower().replace(" ", "_")
            )
    assert page.count("### `[reading]`") == 1


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


def test_the_python_example_runs(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(
        (ROOT / "docs/python-api.md")
        .read_text(encoding="utf-8")
        .split("```python\n")[1]
        .split("```")[0]
    )
    assert "Namibian hake, 1988" in capsys.readouterr().out


def test_without_the_right_to_install_the_exact_line_is_printed(monkeypatch, capsys):
    monkeypatch.setattr(start.shutil, "which", lambda name: name == "apt-get")
    monkeypatch.setattr(start.os, "geteuid", lambda: 1000, raising=False)
    assert not start.install_packages(["libegl1", "libgl1"], [])
    assert (
        "sudo apt-get update && sudo apt-get install -y --no-install-recommends libegl1 libgl1\n"
        in capsys.readouterr().err
    )


@pytest.mark.slow
def test_the_wheel_works_outside_the_checkout_and_writes_nothing_in_its_folder(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    place = tmp_path / "Pêches et océans" / "SRA Desktop"
    install = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--no-compile"]
    subprocess.run(
        [*install, "--target", place, *tmp_path.glob("*.whl")], check=True, capture_output=True
    )
    before = sorted(place.rglob("*"))
    environment = os.environ | {"PYTHONPATH": str(place), "PYTHONDONTWRITEBYTECODE": "1"}
    trial = [sys.executable, "-m", "sra_desktop", "self-test", "--json"]
    done = subprocess.run(trial, cwd=place, env=environment, capture_output=True, text=True)
    found = json.loads(done.stdout or pytest.fail(done.stderr))
    assert (done.returncode, found["failed"]) == (0, [])
    assert Path(found["files"]).is_relative_to(place)
    assert sorted(place.rglob("*")) == before
