"""Running many pieces of work for one study: on this machine's cores, or on a Dask cluster."""

import multiprocessing
import os
import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

from emsplan.errors import EmsplanError
from emsplan.study import Study
from emsplan.study.codec import result_key

A = TypeVar("A")
R = TypeVar("R")

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60


def cores() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_all(
    work: Callable[[Study, A], R], study: Study, items: Sequence[A], *, scheduler: str | None = None
) -> Iterator[tuple[A, R]]:
    """Yield each item with `work(study, item)`, in the order in which they finish.

    With a `scheduler`'s address, the study is sent to its workers.
    """
    if items:
        yield from (
            _on_cluster(work, study, items, scheduler) if scheduler else _here(work, study, items)
        )


def _here(work: Callable[[Study, A], R], study: Study, items: Sequence[A]) -> Iterator[tuple[A, R]]:
    spawn = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(min(cores(), len(items), 61), mp_context=spawn)  # Windows' most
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


def _on_cluster(
    work: Callable[[Study, A], R], study: Study, items: Sequence[A], scheduler: str
) -> Iterator[tuple[A, R]]:
    try:
        import distributed
    except ImportError:
        raise EmsplanError("A scheduler needs Dask. Install emsplan's extra [dask].") from None
    try:
        with distributed.Client(scheduler, timeout=_CONNECT_SECONDS) as client:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
            # A task, unlike scattered data, is run again when the worker that holds it is lost.
            shared = client.submit(pickle.loads, pickle.dumps(study))
            futures = {
                client.submit(_same_code, result_key(), work, shared, item, pure=False): item
                for item in items
            }
            for future in distributed.as_completed(futures):
                yield futures[future], future.result()
    except EmsplanError:
        raise
    except (OSError, ValueError, ImportError, distributed.KilledWorker, CancelledError) as error:
        raise EmsplanError(
            f"The Dask cluster at {scheduler} did not finish the work ({error}). Check that the "
            "scheduler and a worker with emsplan are running, then run it again."
        ) from error


def _same_code(version: str, work: Callable[[Study, A], R], study: Study, item: A) -> R:
    if version != result_key():
        raise EmsplanError("A Dask worker has another version of emsplan. Install the same on all.")
    return work(study, item)
