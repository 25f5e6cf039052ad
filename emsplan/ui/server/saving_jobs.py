"""Builds, refits, tests and added calls: jobs whose study the server saves as soon as they finish.

They belong to the server and not to a browser tab, so they outlast a refresh and a closed tab.
Each stays on its planner's list until it is dismissed.
"""

import sqlite3
import threading
import time
import traceback
import uuid
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, Literal

from emsplan.errors import EmsplanError
from emsplan.jobs.pool import Job
from emsplan.jobs.tasks import Task
from emsplan.model import Study
from emsplan.ui.server.folders import studies_folder
from emsplan.ui.server.library import OpenStudy, TrackedFile, keep_changes, keep_study, track
from emsplan.ui.server.server_pool import Owner, shared_pool

Kind = Literal["build", "test", "refit", "table", "add"]
State = Literal["running", "saved", "failed", "unsaved", "cancelled"]
StudyWork = Callable[..., tuple[Study, Any]]
"""Takes `progress`, and returns the study to save and details for the page to show."""

_RECORDS_SECONDS = 1800.0
_MOST_LISTED = 200

_listed: list["SavingJob"] = []
_listing = threading.Lock()


class SavingJob:
    """Work that gives a new study, or else changes the study that is `opened`.

    It has `failed` if the work did, and is `unsaved` if the work's result could not be written.
    In both cases `error` says why. `refused` tells that the fault was in the input.
    """

    def __init__(self, planner: str, kind: Kind, name: str, opened: OpenStudy | None) -> None:
        self.planner, self.kind, self.name = planner, kind, name
        self.key = uuid.uuid4().hex
        self.folder: Path = studies_folder()
        self.file: TrackedFile | None = track(opened.path) if opened and opened.path else None
        self.state: State = "running"
        self.error: EmsplanError | None = None
        self.refused = False
        self.details: Any = None
        self._basis = ""
        if opened:
            study = opened.saved or opened.study
            self._basis = study.revision if kind == "add" else study.input_digest
        self._owner = Owner(None, planner, self.key)
        self._job: Job[tuple[Study, Any]] | None = None
        self._study: Study | None = None
        self._ended_at = 0.0
        self._ending = threading.RLock()

    def start(self, work: StudyWork) -> None:
        """Put the job on its planner's list, and have the pool run it."""
        with _listing:
            _listed.append(self)
            for old in [each for each in _listed if each.state != "running"][:-_MOST_LISTED]:
                _listed.remove(old)
        try:
            (self._job,) = shared_pool().request(self._owner, [Task(partial(work), None, self.key)])
        except EmsplanError as refusal:
            self._end("failed", refusal)
        else:
            threading.Thread(target=self._finish, args=[self._job], daemon=True).start()

    @property
    def progress(self) -> tuple[float, str]:
        """The share of the work that is done, and the step in hand."""
        return (job.share, job.step) if (job := self._job) else (1.0, "Saving")

    @property
    def can_save_again(self) -> bool:
        """Whether the result is still at hand, and only the disk stood in its way."""
        return self.state == "unsaved" and self._study is not None

    def save(self) -> None:
        """Write the result. A result that the disk refuses is held for another try."""
        with self._ending:
            if self._study is None:
                return
            try:
                if self.file:
                    keep_changes(
                        self.file, self._study, basis=self._basis, added=self.kind == "add"
                    )
                else:
                    self.file = track(self.folder / keep_study(self._study, self.folder))
            except EmsplanError as refusal:
                if not isinstance(refusal.__cause__, OSError | sqlite3.OperationalError):
                    self._study = None
                self._end("unsaved", refusal)
            except Exception as fault:  # no page is running that could show it
                traceback.print_exception(fault)
                cause = f"Something unexpected went wrong ({type(fault).__name__})."
                self._end("unsaved", EmsplanError(f"{cause} The server's log has the details."))
            else:
                self._study = None
                self._end("saved")

    def cancel(self) -> None:
        """End the work, unless it has ended already."""
        with self._ending:
            if self.state == "running" and (job := self._job):
                self._end("cancelled")
                shared_pool().cancel(self._owner)
                job.done.set()  # wakes the thread that waits to save
                self.dismiss()

    def dismiss(self) -> None:
        """Take a job that has ended off its planner's list."""
        with _listing:
            if self.state != "running" and self in _listed:
                _listed.remove(self)

    def expire(self) -> None:
        """Let go of the call records in a result that nobody has come for. The notice stays."""
        if self.state != "running" and time.monotonic() - self._ended_at > _RECORDS_SECONDS:
            self._study = None
            if self.kind == "build":
                self.details = None

    def _finish(self, job: Job[tuple[Study, Any]]) -> None:
        job.done.wait()
        with self._ending:
            if self.state != "running":
                return
            shared_pool().cancel(self._owner)  # the pool lets go of the uploads
            if job.result:
                self._study, self.details = job.result
                self.save()
            else:
                refusal = job.error if isinstance(job.error, EmsplanError) else None
                self.refused = refusal is not None
                self._end("failed", refusal or EmsplanError(job.failure))

    def _end(self, state: State, error: EmsplanError | None = None) -> None:
        if error:  # its frames would hold on to the study
            error.__traceback__ = error.__cause__ = error.__context__ = None
        self._job, self._ended_at, self.error = None, time.monotonic(), error
        self.state = state


def jobs_of(planner: str) -> list[SavingJob]:
    """A planner's jobs that are running or have not been dismissed, oldest first."""
    with _listing:
        listed = list(_listed)
    for job in listed:
        job.expire()
    return [job for job in listed if (job.planner, job.folder) == (planner, studies_folder())]
