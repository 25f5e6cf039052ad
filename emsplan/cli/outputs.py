"""The check that every command's outputs pass before its work starts."""

from collections.abc import Callable
from enum import Enum, auto
from functools import wraps
from pathlib import Path
from typing import Any, get_args, get_type_hints

from emsplan._util.files import check_outputs, protecting


class Writes(Enum):
    """Marks a command's parameter as an output, as in `Annotated[Path, Option(), Writes.FILE]`."""

    FILE = auto()
    STUDY = auto()  # it may replace a study, as it keeps a back-up
    FOLDER = auto()  # the command passes the files in it to `check_outputs`


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """The command, refusing any output that would replace a study, an input or another output.

    Every path that is not marked with `Writes` counts as an input. A command that forgets the mark
    therefore cannot write to that path at all.
    """
    hints = get_type_hints(command, include_extras=True)
    marks = {n: m for n, hint in hints.items() for m in get_args(hint) if isinstance(m, Writes)}

    @wraps(command)
    def run(**arguments: Any) -> None:
        from emsplan.api.arguments import paths_of

        read = (_files(name, value) for name, value in arguments.items() if name not in marks)
        written = {
            kind: {
                flag: path
                for name, mark in marks.items()
                if mark is kind
                for flag, path in _flags(name, arguments[name]).items()
            }
            for kind in Writes
        }
        with protecting(paths_of(*(file for files in read for file in files))):
            check_outputs(written[Writes.FILE], studies=written[Writes.STUDY])
            command(**arguments)

    return run


def _files(name: str, value: object) -> list[Path]:
    """The files that a parameter names. Some take a path as text, or a word that names no file."""
    from emsplan.build.demos import DEMOS

    words = {"study_name": tuple(DEMOS), "shifts": ("records",), "demand": ("trend",)}
    if isinstance(value, str) and name in words:
        return [] if value in words[name] else [Path(value)]
    values = value if isinstance(value, list | tuple) else [value]
    return [each for each in values if isinstance(each, Path)]


def _flags(name: str, value: Any) -> dict[str, Any]:
    """Each output under the flag that gave it. One that is repeated is numbered."""
    flag = "-o" if name == "output" else f"--{name.replace('_', '-')}"
    paths = value if isinstance(value, list | tuple) else [value]
    return {flag + f" number {at}" * (len(paths) > 1): e for at, e in enumerate(paths, start=1)}
