"""The cache of compiled kernels, when its files or numba itself are not as they were."""

import inspect
import os
import subprocess
import sys
import time

import numba
import pytest
from numba.core import caching, dispatcher, serialize

from napari_morphology._kernels import cache, jit

SOURCE = "def double(value):\n    return value + value\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "sample.py").write_text(SOURCE)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.syspath_prepend(tmp_path)
    yield tmp_path
    sys.modules.pop("sample", None)


def loaded_from_cache():
    """Start as a new process would, and count which of two signatures were not compiled."""
    double = jit.kernel(__import__("sample").double)
    assert repr((double(2), double(0.25))) == "(4, 0.5)"
    return sum(double.stats.cache_hits.values())


def entries(folder):
    return sorted(path for path in (folder / "cache").rglob("*") if path.is_file())


def test_a_second_start_compiles_nothing(folder):
    assert [loaded_from_cache(), loaded_from_cache()] == [0, 2]
    assert len(entries(folder)) == 2


@pytest.mark.parametrize(
    "damage",
    [
        lambda own, other: b"",
        lambda own, other: own[:-1],
        lambda own, other: own[:900] + bytes([own[900] ^ 1]) + own[901:],
        lambda own, other: other,
    ],
    ids=["empty", "cut", "one bit", "crossed"],
)
def test_a_damaged_entry_is_compiled_again_and_mended(folder, damage):
    loaded_from_cache()
    one, other = entries(folder)
    one.write_bytes(damage(one.read_bytes(), other.read_bytes()))
    assert [loaded_from_cache(), loaded_from_cache()] == [1, 2]


def test_checked_and_unchecked_code_are_kept_apart(folder, monkeypatch):
    loaded_from_cache()
    monkeypatch.setattr(jit, "CHECKS_BOUNDS", not jit.CHECKS_BOUNDS)
    assert loaded_from_cache() == 0
    assert len(entries(folder)) == 4


def test_entries_of_another_version_go_after_a_day(folder, monkeypatch):
    loaded_from_cache()
    old, recent = entries(folder)
    os.utime(old, (time.time() - 25 * 3600,) * 2)
    monkeypatch.setattr(cache, "_version_of", lambda file: "changed")
    assert loaded_from_cache() == 0
    assert (old.exists(), recent.exists()) == (False, True)


def test_a_folder_that_cannot_be_written_costs_only_time(folder):
    double = jit.kernel(__import__("sample").double)
    (own,) = (folder / "cache").iterdir()
    own.rmdir()
    own.touch()
    assert double(3) == 6


def test_cold_processes_that_run_at_once_leave_a_sound_cache(folder):
    code = (
        "import sys, sample; from napari_morphology._kernels.jit import kernel; "
        "double = kernel(sample.double); print('ready', flush=True); "
        "print([double(value) for value in eval(input())])"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    # In opposite orders, which is what crosses the numbered files of numba's own cache.
    orders = [[2, 0.25], [0.25, 2], [2, 0.25]]
    processes = [
        subprocess.Popen([sys.executable, "-c", code], cwd=folder, env=environment, **pipes)
        for _ in orders
    ]
    assert [each.stdout.readline() for each in processes] == ["ready\n"] * 3
    for process, order in zip(processes, orders, strict=True):
        print(order, file=process.stdin, flush=True)
    for process, order in zip(processes, orders, strict=True):
        assert process.communicate()[0] == f"{[2 * value for value in order]}\n"
    assert loaded_from_cache() == 2
    assert len(entries(folder)) == 2


def without(owner, method, attribute):
    """`method`, after which its object lacks an attribute."""
    original = getattr(owner, method)
    return owner, method, lambda self, *args: (original(self, *args), delattr(self, attribute))[0]


CHANGES = {
    "no _cache": without(dispatcher.Dispatcher, "enable_caching", "_cache"),
    "no _cache_file": without(caching.Cache, "__init__", "_cache_file"),
    "no cache_path": without(caching.Cache, "__init__", "_cache_path"),
    "other arguments": (caching.Cache, "_load_overload", lambda self, *_: self._cache_file.load()),
    "another method": (caching.Cache, "_save_overload", lambda self, *_: self._cache_file.put()),
    "no dumps": (serialize, "dumps", None),
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=list(CHANGES))
def test_kernels_do_without_the_cache_where_numba_has_changed(folder, monkeypatch, change):
    monkeypatch.setattr(*change)
    assert [loaded_from_cache(), loaded_from_cache()] == [0, 0]


def test_kernels_do_without_the_options_that_numba_has_dropped(folder, monkeypatch):
    from numba.core.cpu import CPUTargetOptions

    assert jit.kernel(__import__("sample").double).targetoptions["_nrt"] is False
    for name in ("_nrt", "no_cfunc_wrapper", "no_cpython_wrapper"):
        owner = next(each for each in CPUTargetOptions.__mro__ if name in vars(each))
        monkeypatch.delattr(owner, name)
    with pytest.raises(KeyError, match="_nrt"):
        numba.njit(_nrt=False)(lambda: 1)()
    fresh = {"__package__": jit.__package__}
    exec(inspect.getsource(jit), fresh)
    inner = fresh["inner_kernel"](__import__("sample").double)
    assert fresh["kernel"](lambda value: inner(value) + 1)(2) == 5


def test_a_shared_installation_serves_users_who_cannot_write_to_it(folder, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    function = __import__("sample").double
    (folder / "__pycache__").mkdir(exist_ok=True)
    cache.Entries(function, str(folder / "__pycache__")).save("a signature", "its code")
    assert cache.Entries(function, str(folder / "home")).load("a signature") == "its code"
