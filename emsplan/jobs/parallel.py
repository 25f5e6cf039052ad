"""Running many pieces of work for one study: on this machine's cores, or on a Dask cluster."""

import multiprocessing
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

from emsplan.errors import EmsplanError
from emsplan.jobs.cluster import run_on_cluster
from emsplan.jobs.cores import set_worker_count, worker_count
from emsplan.optimize import SolverFallback
from emsplan.study import Study

A = TypeVar("A")
R = TypeVar("R")

_MOST_PROCESSES = 61  # Windows' limit


def run_all(
    work: Callable[[Study, A], R], study: Study, items: Sequence[A], *, scheduler: str | None = None
) -> Iterator[tuple[A, R]]:
    """Yield each item with `work(study, item)`, in the order in which they finish.

    With a `scheduler`'s address, the study is sent to its workers.
    """
    if items and scheduler:
        yield from run_on_cluster(work, study, items, scheduler)
    elif items:
        yield from _here(work, study, items)


def _here(work: Callable[[Study, A], R], study: Study, items: Sequence[A]) -> Iterator[tuple[A, R]]:
    workers = worker_count()
    processes = min(workers, len(items), _MOST_PROCESSES)
    pool = ProcessPoolExecutor(
        processes,
        mp_context=multiprocessing.get_context("spawn"),
        initializer=_start_process,
        initargs=(workers // processes,),
    )
    try:
        futures = {pool.submit(work, study, item): item for item in items}
        for future in as_completed(futures):
            yield futures[future], future.result()
    except BrokenProcessPool as error:
        raise EmsplanError(
            "A worker process stopped unexpectedly, perhaps for lack of memory. Run it again, "
            "with fewer --workers if need be."
        ) from error
    finally:
        pool.shutdown(cancel_futures=True)


def _start_process(threads: int) -> None:
    set_worker_count(threads)
    warnings.simplefilter("ignore", SolverFallback)  # the results carry it
