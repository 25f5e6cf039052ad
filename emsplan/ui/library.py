"""The studies that the dashboard can open."""

import os
import re
import threading
from dataclasses import dataclass
from functools import lru_cache
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from emsplan.demo import demo_study
from emsplan.errors import EmsplanError
from emsplan.files import make_folder, write_file
from emsplan.study import Study, load_study, save_study
from emsplan.study.store import SUFFIX
from emsplan.study.study import Overflow
from emsplan.ui.folders import cache_folder, studies_folder

DEMO = "demo"

_naming = threading.Lock()


@dataclass(frozen=True)
class OpenStudy:
    """A study, and the file that keeps its results, if it has one."""

    study: Study
    path: Path | None
    editable: bool = True


def study_files() -> dict[str, Path]:
    """Each study file on offer by a unique name, the one given at the start first."""
    given = [Path(path)] if (path := os.environ.get("EMSPLAN_STUDY")) else []
    folders = (studies_folder(), Path.cwd())
    found = [path for folder in folders for path in sorted(folder.glob(f"*{SUFFIX}"))]
    files: dict[str, Path] = {}
    for file in dict.fromkeys(file.resolve() for file in [*given, *found]):
        files[str(file) if file.name in (*files, DEMO) else file.name] = file
    return files


def first_study() -> str:
    """The name of the study that a new visitor sees."""
    return next(iter(study_files())) if os.environ.get("EMSPLAN_STUDY") else DEMO


def open_study(name: str, overflow: Overflow | None = None) -> OpenStudy:
    """The demo or one of `study_files`. No other file can be reached by name.

    An `overflow` takes the place of the study's own rule, in memory only.
    """
    if name == DEMO:
        return OpenStudy(_read(None, 0, overflow), _demo_file(), editable=False)
    path = study_files().get(name)
    if path is None or not path.is_file():
        raise EmsplanError(
            f"There is no study called {name} in {studies_folder()} or in the working folder. "
            "Choose another in the sidebar, or upload it."
        )
    return OpenStudy(_read(path, path.stat().st_mtime_ns, overflow), path)


def add_study(file_name: str, content: bytes) -> str:
    """Copy an uploaded study into the studies folder, beside any namesake, and return its name."""
    stem = _stem(file_name.removesuffix(SUFFIX))
    with TemporaryDirectory() as scratch:
        trial = Path(scratch) / f"{stem}{SUFFIX}"
        write_file(trial, content)
        load_study(trial)
    with _naming:
        write_file(path := _free_path(stem), content)
    return path.name


def keep_study(study: Study) -> str:
    """Save a new study in the studies folder, beside any namesake, and return its name."""
    with _naming:
        save_study(study, path := _free_path(_stem(study.name)))
    return path.name


def _stem(name: str) -> str:
    stem = re.sub(r"[^\w-]+", "-", name).strip("-")[:60] or "study"
    device_on_windows = re.fullmatch(r"(?i)con|prn|aux|nul|(com|lpt)[0-9¹²³]", stem)
    return f"{stem}-study" if device_on_windows else stem


def _free_path(stem: str) -> Path:
    folder, taken = studies_folder(), study_files()
    make_folder(folder)
    paths = (folder / f"{stem}{f'-{copy}' if copy > 1 else ''}{SUFFIX}" for copy in count(1))
    return next(path for path in paths if path.name not in taken and not path.exists())


@lru_cache(maxsize=12)
def _read(path: Path | None, changed_at: int, overflow: Overflow | None) -> Study:
    if overflow:
        return _read(path, changed_at, None).with_overflow(overflow)
    return load_study(path) if path else demo_study()


def _demo_file() -> Path | None:
    path = cache_folder() / f"demo-{demo_study().fingerprint}{SUFFIX}"
    try:
        if not path.exists():
            make_folder(path.parent)
            save_study(demo_study(), path)
    except (OSError, EmsplanError):
        return None
    return path
