"""The kernel cache only ever saves time."""

import errno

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
