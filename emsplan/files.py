"""Writing a file so that it is either as it was or whole."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from emsplan.errors import EmsplanError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path beside `path`. What is written there takes its place once the block ends."""
    draft = path.parent / f".{secrets.token_hex(6)}.part"
    try:
        draft.touch(exist_ok=False)
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(path)
    except OSError as error:
        raise EmsplanError(
            f"Cannot write {path}: {error.strerror}. Nothing was changed. Check that the folder "
            "exists, is writable and has room, and that no other program has the file open."
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()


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
