"""Writing a file so that it is either as it was or whole."""

import os
import secrets
import shutil
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from emsplan.errors import EmsplanError

_PRIVATE, _USUAL = 0o600, 0o666


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path beside `path`. What is written there takes its place once the block ends.

    The new file has the permissions of the one that it replaces.
    """
    try:
        earlier = path.stat() if path.is_file() else None
        with draft_in(path.parent, private=earlier is not None) as draft:
            yield draft
            _flush(draft)
            if earlier:
                _copy_permissions(earlier, draft)
            draft.replace(path)
    except OSError as error:
        raise EmsplanError(
            f"Cannot write {path}: {error.strerror}. Nothing was changed. Check that the folder "
            "exists, is writable and has room, and that no other program has the file open."
        ) from error


@contextmanager
def draft_in(folder: Path, *, private: bool = False) -> Iterator[Path]:
    """Yield a new hidden file, which is removed unless the block renames it.

    It is made in `folder` itself: on Windows, a file moved out of a temporary folder would keep
    that folder's private permissions.
    """
    draft = folder / f".{secrets.token_hex(6)}.part"
    draft.touch(_PRIVATE if private else _USUAL, exist_ok=False)
    try:
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


def duplicate(path: Path, copy: Path) -> None:
    """Keep a file that is about to be replaced under a second name, with the same permissions.

    Raises `FileExistsError` if that name is taken.
    """
    try:
        os.link(path, copy)
    except OSError:  # not every file system has hard links
        copy.touch(_PRIVATE, exist_ok=False)
        try:
            shutil.copyfile(path, copy)
            _flush(copy)
            _copy_permissions(path.stat(), copy)
        except BaseException:
            copy.unlink()
            raise


def link_target(path: Path) -> Path:
    """The file that a symbolic link leads to, or else `path` as it was given."""
    with suppress(OSError):
        if path.is_symlink():
            return Path(os.path.realpath(path))
    return path


def write_file(path: Path, content: bytes) -> None:
    """Write `content` to `path` in one step."""
    with replacing(path) as draft:
        draft.write_bytes(content)


def make_folder(folder: Path) -> None:
    """Make a folder and its parents, unless it exists."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise EmsplanError(
            f"Cannot make the folder {folder}: {error.strerror}. Choose one that you can write to."
        ) from error


def _flush(path: Path) -> None:
    with path.open("rb+") as written:
        os.fsync(written.fileno())


def _copy_permissions(original: os.stat_result, path: Path) -> None:
    """Copy the mode, and the owner and group where allowed. Another group gets no rights."""
    if sys.platform == "win32":  # there a file takes its folder's permissions
        return
    mode = stat.S_IMODE(original.st_mode)
    for owner, group in ((-1, original.st_gid), (original.st_uid, -1)):
        with suppress(OSError):
            os.chown(path, owner, group)
    if path.stat().st_gid != original.st_gid:
        mode &= ~stat.S_IRWXG
    with suppress(OSError):  # not every file system has modes
        path.chmod(mode)
