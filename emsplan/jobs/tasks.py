"""A piece of long work, and how its result is found again."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar, get_type_hints

from emsplan.errors import EmsplanError
from emsplan.optimize import fallback_warning
from emsplan.study import Study
from emsplan.study.codec import result_key
from emsplan.study.store import load_result, save_result
from emsplan.ui.server.library import OpenStudy

P = ParamSpec("P")
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Task(Generic[T]):
    """`work` has the study as its first argument. Its result is kept in the file at `path`.

    A task with a `ticket` is one visitor's own instead. It needs no study and is never kept.
    """

    work: partial[T]
    path: Path | None
    ticket: str = ""

    @cached_property
    def key(self) -> str:
        """The same for the same function, arguments, study, solver and version of emsplan."""
        if self.ticket:
            return self.ticket
        function, (study, *arguments) = self.work.func, self.work.args
        parts = [function.__module__, function.__qualname__, arguments, self.work.keywords]
        return result_key(*parts, study.input_digest, bool(fallback_warning()))

    def load(self) -> T | None:
        """The kept result, if there is one."""
        if self.path is not None:
            kind: type[T] = get_type_hints(self.work.func)["return"]
            with suppress(EmsplanError):
                return load_result(self.path, self.key, kind)
        return None

    def save(self, result: T) -> None:
        """Keep the result, unless the file is read-only or gone."""
        if self.path is not None:
            with suppress(EmsplanError):
                save_result(self.path, self.key, result)


def task(
    function: Callable[Concatenate[Study, P], T],
    opened: OpenStudy,
    *arguments: P.args,
    **options: P.kwargs,
) -> Task[T]:
    """`function(study, ...)` as a task. It must take `progress` and declare what it returns."""
    work: partial[Any] = partial(function, opened.study, *arguments, **options)
    return Task(work, opened.path)
