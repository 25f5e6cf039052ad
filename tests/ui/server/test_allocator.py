import platform
import subprocess
import sys

import pytest

from emsplan.ui.server import allocator

# Eight overlapping page runs, one after another, each fill 20 MB and free it.
PAGE_RUNS = """
import runpy, sys, threading, psutil

if sys.argv[2] == "set":
    runpy.run_path(sys.argv[1])["return_freed_memory"]()
turn, all_done = threading.Lock(), threading.Barrier(8)

def page_run():
    with turn:
        len(b"x" * 20_000_000)
    all_done.wait()

before = psutil.Process().memory_info().rss
threads = [threading.Thread(target=page_run) for _ in range(8)]
for thread in threads:
    thread.start()
for thread in threads:
    thread.join()
print((psutil.Process().memory_info().rss - before) / 1e6)
"""


def megabytes_kept(settings):
    command = [sys.executable, "-c", PAGE_RUNS, allocator.__file__, settings]
    return float(subprocess.check_output(command, env={}))


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="the arenas are glibc's")
def test_what_threads_have_freed_goes_back_to_the_system():
    assert megabytes_kept("set") < 10
    assert megabytes_kept("usual") > 60


def test_another_c_library_is_left_alone(monkeypatch):
    monkeypatch.setattr(platform, "libc_ver", lambda: ("", ""))
    monkeypatch.delattr(allocator, "ctypes")
    allocator.return_freed_memory()
