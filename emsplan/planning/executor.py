"""Running many pieces of work for one study on all cores."""

import multiprocessing
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

from emsplan.errors import EmsplanError
from emsplan.study import Study

A = TypeVar("A")
R = TypeVar("R")


def cores() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_all(
    work: Callable[[Study, A], R], study: Study, items: Sequence[A]
) -> Iterator[tuple[A, R]]:
    """Yield each item with `work(study, item)`, in the order in which they finish."""
    if not items:
        return
    spawn = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(min(cores(), len(items)), mp_context=spawn)
    try:
        futures = {pool.submit(work, study, item): item for item in items}
        for future in as_completed(futures):
            yield futures[future], future.result()
    except BrokenProcessPool as error:
        raise EmsplanError(
            "A worker process stopped unexpectedly, perhaps for lack of memory. Run it again."
        ) from error
    finally:
        pool.shutdown(cancel_futures=True)
