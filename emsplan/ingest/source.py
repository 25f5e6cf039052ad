"""A user's file as a name and bytes, and the files packed inside it."""

import gzip
import io
import zipfile
import zlib
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from emsplan.errors import EmsplanError
from emsplan.limits import MAX_FILE_BYTES, MAX_UNPACKED_BYTES

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, OSError, NotImplementedError, UnicodeError)
_DEEPEST_PACKING = 3


@dataclass(frozen=True)
class Source:
    """A file's content, with the name by which messages refer to it."""

    name: str
    data: bytes = field(repr=False)

    @classmethod
    def from_path(cls, path: str | Path) -> "Source":
        """Load a file. A bare .shp is zipped together with its sidecar files."""
        path = Path(path)
        try:
            if path.is_dir():
                raise EmsplanError(f"{path} is a folder. Name a file in it, or zip the folder.")
            data = _load(path)
            if path.suffix.lower() == ".shp":
                data = _zip_shapefile(path)
        except FileNotFoundError:
            raise EmsplanError(f"There is no file {path}. Check the name and folder.") from None
        except OSError as error:
            raise EmsplanError(
                f"{path} cannot be read ({error.strerror}). Check that you may open it "
                "and that no other program holds it."
            ) from None
        return cls(path.name, data)

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix.lower()


def unpack(source: Source) -> list[Source]:
    """The files in a zip or gzip archive; a workbook or any other file stands for itself."""
    _check_size(source.name, len(source.data))
    if not source.data:
        raise EmsplanError(f"{source.name} is empty. Export it again.")
    files = [source]
    for _ in range(_DEEPEST_PACKING):
        opened: list[Source] = []
        for file in files:
            opened += _open(file, MAX_UNPACKED_BYTES - sum(len(done.data) for done in opened))
        files = opened
    if not files:
        raise EmsplanError(f"The archive {source.name} holds no files. Pack it again.")
    return files


def _load(path: Path) -> bytes:
    _check_size(path.name, path.stat().st_size)
    with path.open("rb") as file:
        return file.read(MAX_FILE_BYTES + 1)


def _zip_shapefile(path: Path) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for part in sorted(path.parent.iterdir()):
            if part.stem == path.stem and part.suffix.lower() in SHAPEFILE_PARTS:
                archive.writestr(zipfile.ZipInfo(part.name), _load(part))
    return packed.getvalue()


def _check_size(name: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise EmsplanError(
            f"{name} is larger than the limit of {MAX_FILE_BYTES / 1e6:,.0f} MB a file. "
            "Zip it, or export a shorter period or fewer columns."
        )


def _open(source: Source, room: int) -> list[Source]:
    try:
        if source.data.startswith(b"\x1f\x8b"):
            with gzip.open(io.BytesIO(source.data)) as file:
                data = file.read(room + 1)
            _check_room(source, len(data), room)
            return [Source(source.name.removesuffix(".gz"), data)]
        if source.data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return _unzip(source, room)
    except _DAMAGED:
        raise EmsplanError(
            f"{source.name} is damaged, cut short or packed in an unusual way. Save it again."
        ) from None
    return [source]


def _unzip(source: Source, room: int) -> list[Source]:
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        members = archive.infolist()
        _check_room(source, sum(member.file_size for member in members), room)
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            return [source]
        if any(member.flag_bits & 1 for member in members):
            raise EmsplanError(f"{source.name} needs a password. Unpack it first.")
        return [
            Source(f"{source.name}/{member.filename}", archive.read(member))
            for member in members
            if member.file_size and not PurePosixPath(member.filename).name.startswith(".")
        ]


def _check_room(source: Source, size: int, room: int) -> None:
    if size > room:
        raise EmsplanError(
            f"{source.name} unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e9:g} GB. "
            "Export a shorter period or fewer columns."
        )
