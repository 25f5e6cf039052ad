"""The program that a worker process runs: unpickle a function, call it, pickle the reply.

It is run as a script and imports nothing from emsplan, so it ignores Ctrl-C and watches its parent
before the first piece of work loads the heavy libraries. Requests come on standard input. Replies
go to standard output, as ("progress", share, step) and finally ("done", result, error).
"""

import os
import pickle
import signal
import threading
import traceback
from contextlib import suppress
from queue import SimpleQueue
from typing import IO

import psutil


def serve() -> None:
    """Answer requests for as long as the parent process lives."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what the work prints must not mix with the replies
    inbox: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    turn = threading.Lock()

    def reply(*message: object) -> None:
        with turn:
            replies.write(pickle.dumps(message))
            replies.flush()

    while True:
        try:
            work = pickle.loads(inbox.get())
            reply("done", work(progress=lambda *report: reply("progress", *report)), None)
        except Exception as error:
            error.add_note(f"In the worker process:\n{traceback.format_exc()}")
            reply("done", None, error)


def kill_children(process: psutil.Process) -> None:
    """End the solvers that a worker has started."""
    for child in process.children(recursive=True):
        with suppress(psutil.Error):
            child.kill()


def _listen(requests: IO[bytes], inbox: SimpleQueue[bytes]) -> None:
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            inbox.put(pickle.load(requests))
    kill_children(psutil.Process())
    os._exit(0)


if __name__ == "__main__":
    serve()
