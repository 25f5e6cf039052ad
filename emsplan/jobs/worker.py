"""A process that runs one piece of work after another, and can be ended at any moment.

It is a plain subprocess, because multiprocessing would run the current page script again in the
child: Streamlit makes that script the main module.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from tempfile import TemporaryDirectory
from typing import IO, Any

import psutil

from emsplan._util.progress import Progress
from emsplan.errors import EmsplanError
from emsplan.optimize import SolverFallback

Work = Callable[..., Any]
"""Can be pickled, and takes `progress` as its only argument."""

_AFTER_PAGES = getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 5)
"""The workers' priority, in Windows' terms or else as niceness: pages get the cores first."""


class WorkFailed(Exception):
    """The work ended with neither a result nor a refusal. The text is for the user."""


class Worker:
    """The server's end of a worker process."""

    def __init__(self) -> None:
        # A solver that is killed leaves its files behind, so they get a folder of their own.
        self._scratch = TemporaryDirectory(prefix="emsplan-", ignore_cleanup_errors=True)
        settings = dict.fromkeys(("TMPDIR", "TMP", "TEMP"), self._scratch.name)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **settings, "PYTHONPATH": os.pathsep.join(sys.path)},
        )
        with suppress(psutil.Error):
            psutil.Process(self._process.pid).nice(_AFTER_PAGES)

    @property
    def alive(self) -> bool:
        """Whether the process still runs."""
        return self._process.poll() is None

    def run(self, work: Work, progress: Progress) -> Any:
        """Return the work's result, or raise its refusal or `WorkFailed`."""
        requests, replies = self._process.stdin, self._process.stdout
        assert requests is not None
        assert replies is not None
        try:
            _send(requests, work)
            while (reply := pickle.load(replies))[0] == "progress":
                progress(*reply[1])
        except (EOFError, OSError, pickle.UnpicklingError) as error:
            self.kill()
            raise WorkFailed(
                "The calculation stopped unexpectedly, perhaps for lack of memory. "
                "Your study is unchanged."
            ) from error
        kind, content = reply
        if kind == "result":
            return content
        raise (EmsplanError if kind == "refusal" else WorkFailed)(content)

    def kill(self) -> None:
        """End the process and any solver that it started."""
        if self.alive:
            with suppress(psutil.Error):
                process = psutil.Process(self._process.pid)
                process.suspend()
                _kill_children(process)
            self._process.kill()
        self._process.wait()

    def close(self) -> None:
        """Kill the process and free its pipes and files."""
        self.kill()
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            with suppress(OSError):
                pipe.close()
        self._scratch.cleanup()


def serve() -> None:
    """The worker's end: answer requests from standard input for as long as the server lives."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.simplefilter("ignore", SolverFallback)  # the pages say it
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what the work prints must not mix with the replies
    inbox: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    turn = threading.Lock()

    def reply(kind: str, content: object) -> None:
        with turn:
            replies.write(pickle.dumps((kind, content)))
            replies.flush()

    while True:
        try:
            work = pickle.loads(inbox.get())
            reply("result", work(progress=lambda *report: reply("progress", report)))
        except EmsplanError as refusal:
            reply("refusal", str(refusal))
        except Exception as error:
            traceback.print_exc()
            reply(
                "failure",
                f"The calculation failed ({type(error).__name__}). Your study is unchanged. "
                "The terminal that runs emsplan shows the details.",
            )


def _send(requests: IO[bytes], work: Work) -> None:
    """Wrapped as bytes, so that work which cannot be unpickled leaves the pipe in order."""
    pickle.dump(pickle.dumps(work), requests)
    requests.flush()


def _listen(requests: IO[bytes], inbox: SimpleQueue[bytes]) -> None:
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            inbox.put(pickle.load(requests))
    _kill_children(psutil.Process())
    os._exit(0)


def _kill_children(process: psutil.Process) -> None:
    for child in process.children(recursive=True):
        with suppress(psutil.Error):
            child.kill()
