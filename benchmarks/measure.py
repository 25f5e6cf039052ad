"""Timing, memory and the printed lines."""

import os
import statistics
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

import psutil

T = TypeVar("T")


def cpu_seconds() -> float:
    """The CPU time of this process and of its children that have ended."""
    return sum(os.times()[:4])


def timed(
    work: Callable[[], T], *, repeats: int = 1, clock: Callable[[], float] = time.perf_counter
) -> tuple[float, T]:
    """The median time in seconds, and the last result."""
    seconds = []
    for _ in range(repeats):
        start = clock()
        result = work()
        seconds.append(clock() - start)
    return statistics.median(seconds), result


def megabytes(process: psutil.Process) -> float:
    """Resident memory of a process and all its children."""
    total = 0
    for member in (process, *process.children(recursive=True)):
        with suppress(psutil.Error):
            total += member.memory_info().rss
    return total / 1e6


@contextmanager
def peak_memory() -> Iterator[Callable[[], float]]:
    """Yields a function that gives the most megabytes in use so far, children included."""
    process, done = psutil.Process(), threading.Event()
    samples = [megabytes(process)]

    def watch() -> None:
        while not done.wait(0.1):
            samples.append(megabytes(process))

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield lambda: max(samples)
    finally:
        done.set()


def report(what: str, seconds: float, baseline: str, baseline_seconds: float) -> None:
    """One timing beside its baseline."""
    ratio = baseline_seconds / seconds
    versus = f"{ratio:.1f}x as fast" if ratio >= 1 else f"{1 / ratio:.1f}x as long"
    print(f"{what}: {seconds:.3g} s | {baseline}: {baseline_seconds:.3g} s | {versus}")
