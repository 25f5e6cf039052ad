"""The cache of machine code, in folders that are damaged, full or read-only."""

import errno
import os
import runpy
import sys
import tempfile
from pathlib import Path
from types import ModuleType, SimpleNamespace

import numba
import pytest

from emsplan._util.compiled import kernel


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Gives a kernel installed in `tmp_path`, as a new process would see it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    monkeypatch.setitem(sys.modules, "installed", ModuleType("installed"))
    module = tmp_path / "installed.py"
    module.write_text("def twice(x): return 2 * x", encoding="utf-8")
    return lambda: kernel(runpy.run_path(str(module), run_name="installed")["twice"])


def flip_a_bit(content):
    at = content.find(b"ELF") if b"ELF" in content else len(content) // 2
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]


DAMAGE = {
    "empty": lambda _: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "zeros": lambda content: bytes(len(content)),
    "one bit": flip_a_bit,
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_is_compiled_again_and_replaced(fresh, tmp_path, suffix, damage):
    fresh()(1)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    for loads in (0, 1):
        twice = fresh()
        assert (twice(21), len(twice.stats.cache_hits)) == (42, loads)


def test_machine_code_for_other_types_is_not_used(fresh, tmp_path):
    """Two processes that compile at once can give their files the same number."""
    twice = fresh()
    twice(1), twice(1.0)
    for_whole_numbers, for_fractions = sorted(tmp_path.rglob("*.nbc"))
    for_fractions.write_bytes(for_whole_numbers.read_bytes())
    assert fresh()(0.25) == 0.5


def test_a_full_disk_only_costs_the_cache(fresh, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "replace", full)
    assert fresh()(21) == 42


@pytest.mark.parametrize("writable_home", [True, False])
def test_a_read_only_install_on_windows_is_tried_once(fresh, tmp_path, monkeypatch, writable_home):
    """There `os.access` calls any folder writable, so `tempfile` tries name after name."""
    os_open, tried = os.open, []

    def denied(path, *arguments, **options):
        if writable_home and Path(path).is_relative_to(tmp_path / "home"):
            return os_open(path, *arguments, **options)
        tried.append(path)
        assert len(tried) < 10, "this would go on for hours"
        raise PermissionError(errno.EACCES, "Access is denied")

    with monkeypatch.context() as windows:
        windows.setattr(os, "open", denied)
        windows.setattr(tempfile, "_os", SimpleNamespace(**vars(os) | {"name": "nt"}))
        twice = fresh()
        assert twice(21) == 42
    assert any((tmp_path / "home").rglob("*.nbc")) == writable_home


def test_compile_does_not_claim_to_keep_what_it_cannot(emsplan, monkeypatch):
    def denied(*_, **__):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(os, "open", denied)
    status, _, err = emsplan("compile")
    assert status == 2
    assert "NUMBA_CACHE_DIR" in err
