"""The kernel cache only ever saves time."""

import ast
import errno
import shutil

import pytest
from numba.core.caching import IndexDataCacheFile

from sra_desktop.engine import jit


def doubled(value):
    return 2 * value


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "cache_folder", lambda: tmp_path)
    return tmp_path


def was_cached():
    kernel = jit.kernel(doubled)
    assert kernel(21) == 42
    return bool(kernel.stats.cache_hits)


@pytest.mark.parametrize("kept", [0, 0.5])
@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_cut_file_is_compiled_again_and_mended(cache, ending, kept):
    assert not was_cached()
    (file,) = cache.rglob(f"*.{ending}")
    file.write_bytes(file.read_bytes()[: int(kept * file.stat().st_size)])
    assert not was_cached()
    assert was_cached()


def test_a_kernel_runs_with_no_room_to_keep_it(cache, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_save_data", full)
    assert not was_cached()
    assert not list(cache.rglob("*.nbi"))


@pytest.mark.parametrize(
    ("edited", "compiled_again"),
    [
        ("cpue/glm.py", set()),
        ("inference/mcmc.py", set()),
        ("inference/sample.py", {"sra"}),
        ("river/growth.py", {"river"}),
        ("biology.py", {"sra", "river", "simd"}),
    ],
)
def test_an_edit_compiles_only_the_kernels_that_can_use_it(
    tmp_path, monkeypatch, edited, compiled_again
):
    def folders():
        modules = "sra.kernel", "river.kernel", "simd.streams"
        return {name.split(".")[0]: jit.Locator(name, 1).get_cache_path() for name in modules}

    before, marker = folders(), jit.ready_marker("sra")
    monkeypatch.setattr(jit, "ENGINE", shutil.copytree(jit.ENGINE, tmp_path / "moved"))
    monkeypatch.setattr(jit, "_package_key", jit._package_key.__wrapped__)
    with (jit.ENGINE / edited).open("a") as file:
        file.write("# edited")
    assert {name for name, folder in folders().items() if folder != before[name]} == compiled_again
    assert jit.ready_marker("sra") != marker


def test_kernels_use_only_the_source_that_names_their_folder():
    """Every name in a compiled function that was imported from the project."""
    used = set()
    for path in jit.ENGINE.rglob("*.py"):
        body = ast.parse(path.read_text("utf-8")).body
        origins = {
            alias.asname or alias.name: f"{node.module}.{alias.name}"
            for node in body
            if isinstance(node, ast.ImportFrom) and node.module.startswith("sra_desktop")
            for alias in node.names
        }
        package = path.relative_to(jit.ENGINE).parts[0].removesuffix(".py")
        for node in body:
            decorators = {ast.unparse(d) for d in getattr(node, "decorator_list", ())}
            if decorators & {"kernel", "routine", "inline", "shared"}:
                names = {n.id for n in ast.walk(node) if isinstance(n, ast.Name)}
                used |= {(package, origins[name]) for name in names & origins.keys()}
    assert ("sra", "sra_desktop.engine.inference.sample.LOG_PRIOR") in used
    for package, name in used:
        path = jit.ENGINE.joinpath(*name.split(".")[2:])
        files = {path.with_suffix(".py"), path.parent.with_suffix(".py")}
        assert files & set(jit.sources(package)), f"{package} uses {name}: see jit.BORROWED"
