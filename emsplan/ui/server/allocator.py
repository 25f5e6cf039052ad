"""Keeping the memory that page runs have freed from piling up in the server's process.

Streamlit starts a thread for each run of a page, and glibc spreads threads over up to eight arenas
for each core. After the first large array is freed, glibc also takes such arrays from the arenas
instead of mapping them, and lets each arena keep up to 64 MB unused. So every arena in turn grows
to the peak of a simulation and stays there, although no object is leaked.
"""

import ctypes
import platform

# From glibc's malloc.h; see mallopt(3).
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8

_MEBIBYTE = 2**20


def return_freed_memory() -> None:
    """Let all threads share one arena, and give large arrays back to the system when freed.

    Call it before any thread starts. It does nothing without glibc, and child processes keep the
    usual settings.
    """
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_ARENA_MAX, 1)
        mallopt(_M_MMAP_THRESHOLD, _MEBIBYTE)
        mallopt(_M_TRIM_THRESHOLD, 8 * _MEBIBYTE)
