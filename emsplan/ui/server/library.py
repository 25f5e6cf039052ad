"""The studies that the dashboard can open, and the changes that it makes to the studies folder."""

import os
import re
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from weakref import WeakSet

from emsplan._util.files import draft_in, make_folder, write_file
from emsplan.build.demos import DEMO as DEMO
from emsplan.build.demos import DEMOS, open_demo
from emsplan.calibrate.calibration import graded
from emsplan.errors import EmsplanError
from emsplan.model import Study, load_study, save_study
from emsplan.model.journals import remove_journals, write_lock
from emsplan.model.plan import Plan
from emsplan.model.standard import Overflow
from emsplan.model.store import (
    SUFFIX,
    keep_added,
    keep_tests,
    save_plan,
    saved_plans,
    saved_requests,
    update_study,
)
from emsplan.score.standards import with_chosen_standard
from emsplan.ui.server.folders import studies_folder

_changing = threading.RLock()


@dataclass(frozen=True)
class OpenStudy:
    """A study as the visitor views it, and the file that keeps its results, if it has one.

    Work that is written back to the file starts from `saved`, which has none of those choices.
    """

    study: Study
    path: Path | None
    editable: bool = True
    saved: Study | None = None


@dataclass(eq=False)
class TrackedFile:
    """A study's file, followed through renamings. It has no `path` once it is deleted."""

    path: Path | None

    @property
    def name(self) -> str | None:
        """Its name among `study_files`, if it is still there."""
        return next((name for name, path in study_files().items() if path == self.path), None)


_tracked: WeakSet[TrackedFile] = WeakSet()


def track(path: Path) -> TrackedFile:
    """Follow a file from now on, for as long as the result is held."""
    with _changing:
        _tracked.add(file := TrackedFile(path.resolve()))
    return file


def study_files() -> dict[str, Path]:
    """Each study file on offer by a unique name, the one given at the start first."""
    folders = (studies_folder(), Path.cwd())
    found = [path for folder in folders for path in sorted(folder.glob(f"[!.]*{SUFFIX}"))]
    files: dict[str, Path] = {}
    for file in dict.fromkeys(file.resolve() for file in [*_given(), *found]):
        files[str(file) if file.name in (*files, *DEMOS) else file.name] = file
    return files


def first_study() -> str:
    """The name of the study that a new visitor sees."""
    return next(iter(study_files()), DEMO) if _given() else DEMO


def open_study(
    name: str, overflow: Overflow | None = None, standard: int | None = None
) -> OpenStudy:
    """A demo or one of `study_files`. No other file can be reached by name.

    An `overflow` and a `standard`, counted from 1, take the place of its own, in memory only.
    """
    if name in DEMOS:
        return OpenStudy(_read(name, 0, overflow, standard), _demo_file(name), editable=False)
    path = _file_of(name)
    version = path, path.stat().st_mtime_ns
    return OpenStudy(_read(*version, overflow, standard), path, saved=_read(*version, None, None))


def add_study(file_name: str, content: bytes) -> str:
    """Keep an uploaded study and its plans. Its results cannot be checked, so they are left out."""
    stem = _stem(file_name)
    with TemporaryDirectory() as scratch:
        write_file(upload := Path(scratch) / f"{stem}{SUFFIX}", content)
        study, requests = load_study(upload), saved_requests(upload)
        plans = {name: (plan, requests[name]) for name, plan in saved_plans(upload).items()}
    return _keep(study, plans, _copies(stem)).name


def keep_study(study: Study, folder: Path | None = None) -> str:
    """Save a new study in `folder` or the studies folder, beside any namesake. Return its name."""
    return _keep(study, {}, _copies(_stem(study.name)), folder).name


def keep_changes(file: TrackedFile, changed: Study, *, basis: str, added: bool = False) -> None:
    """Store a study's new fit and tests, or all of it where calls were `added`.

    `basis` is the `input_digest` that the work began with, or for added calls the `revision`.
    """
    with _changing:
        if file.path is None or not file.path.is_file():
            raise EmsplanError("The study was deleted or moved away in the meantime.")
        (keep_added if added else keep_tests)(file.path, changed, basis=basis)


def in_studies_folder(path: Path) -> bool:
    """Whether a file of `study_files` may be renamed and deleted."""
    return path.parent == studies_folder().resolve()


def rename_study(name: str, title: str) -> str:
    """Give a study and its file a new title, and return its new name. It replaces no other."""
    if not re.search(r"\w", title := " ".join(title.split())):
        raise EmsplanError("Give the study a name with a letter or digit in it.")
    with _changing, _explained("rename the study"):
        path, file_name = _own_file(name), f"{_stem(title)}{SUFFIX}"
        load_study(path)
        if file_name != path.name:
            before, path = path, _move(path, [file_name])
            _retrack(before, path.resolve())
        update_study(path, lambda study: replace(study, name=title))
    return path.name


def delete_study(name: str) -> None:
    """Remove a study's file for good, with its plans."""
    with _changing, _explained("delete the study"):
        path = _own_file(name)
        with write_lock(path):
            path.unlink()
            _retrack(path, None)
            remove_journals(path)


def _retrack(before: Path, after: Path | None) -> None:
    for file in _tracked:
        if file.path == before:
            file.path = after


def _given() -> list[Path]:
    path = Path(os.environ.get("EMSPLAN_STUDY", ""))
    return [path] if path.is_file() else []


def _file_of(name: str) -> Path:
    path = study_files().get(name)
    if path is None or not path.is_file():
        raise EmsplanError(
            f"There is no study called {name} in {studies_folder()} or in the working folder. It "
            "may have been renamed or deleted. Choose another in the sidebar, or upload it."
        )
    return path


def _own_file(name: str) -> Path:
    if not in_studies_folder(path := _file_of(name)):
        raise EmsplanError(f"{name} is outside the studies folder, so it is left as it is.")
    return path


def _stem(name: str) -> str:
    stem = re.sub(r"[^\w-]+", "-", name.removesuffix(SUFFIX)).strip("-")[:50] or "study"
    is_device = re.fullmatch(r"(?i)con|prn|aux|nul|(com|lpt)\d", stem)  # on Windows
    return f"{stem}-study" if is_device else stem


def _copies(stem: str) -> Iterator[str]:
    return (f"{stem}{f'-{copy}' if copy > 1 else ''}{SUFFIX}" for copy in count(1))


def _keep(
    study: Study,
    plans: dict[str, tuple[Plan, str]],
    names: Iterable[str],
    folder: Path | None = None,
) -> Path:
    make_folder(folder := folder or studies_folder())
    with _explained("save the study"), draft_in(folder) as draft:
        save_study(study, draft)
        for name, (plan, request) in plans.items():
            save_plan(draft, str(name), plan, request)
        return _move(draft, names)


def _move(file: Path, names: Iterable[str]) -> Path:
    """Take the first free name in the file's folder. Creating it settles a race with anyone."""
    on_offer = study_files()
    for name in (name for name in names if name not in on_offer):
        try:
            (path := file.with_name(name)).touch(exist_ok=False)
        except FileExistsError:
            continue
        try:
            remove_journals(path)
            with write_lock(file):
                remove_journals(file)
                return file.replace(path)
        except (OSError, EmsplanError):
            path.unlink()
            raise
    raise EmsplanError("Another study has that name. Choose a new one, or delete that study.")


@contextmanager
def _explained(action: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise EmsplanError(
            f"Cannot {action}: {error.strerror}. Check that {studies_folder()} is writable and "
            "has room, and that no other program has the file open."
        ) from error


@lru_cache(maxsize=12)
def _read(
    source: Path | str, changed_at: int, overflow: Overflow | None, standard: int | None
) -> Study:
    """`source` is a file, or the name of a demo."""
    if overflow or standard:
        study = with_chosen_standard(_read(source, changed_at, None, None), standard)
        return study.with_overflow(overflow or study.standard.overflow)
    return graded(load_study(source)) if isinstance(source, Path) else open_demo(source)


def _demo_file(name: str) -> Path | None:
    """One name for all releases, so that a demo's saved plans outlive an upgrade."""
    path = studies_folder() / f".{name}{SUFFIX}"
    try:
        with _changing:
            if path.exists():
                _set_aside_another_city(path, name)
            if not path.exists():
                _keep(open_demo(name), {}, [path.name])
    except (OSError, EmsplanError):
        return None
    return path


@lru_cache(maxsize=len(DEMOS))
def _set_aside_another_city(path: Path, name: str) -> None:
    """Plans for a demo with other sites stay with that demo, which becomes an ordinary study."""
    with suppress(EmsplanError):  # a file that cannot be read is left alone, and pages say so
        if load_study(path).sites.codes != open_demo(name).sites.codes:
            _move(path, _copies(f"earlier-{name}"))
