"""A user's file as a name and bytes, and the files packed inside it."""

import gzip
import io
import zipfile
import zlib
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from emsplan.errors import EmsplanError
from emsplan.ingest.size import check_file, check_unpacked
from emsplan.limits import MAX_FILE_BYTES

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, OSError, NotImplementedError, ValueError)
_PIECE_BYTES = 1 << 20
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
    check_file(source.name, len(source.data))
    if not source.data:
        raise EmsplanError(f"{source.name} is empty. Export it again.")
    files = [source]
    for _ in range(_DEEPEST_PACKING):
        opened: list[Source] = []
        taken = 0
        for file in files:
            inside = _open(file, taken)
            taken += sum(len(each.data) for each in inside)
            opened += inside
        files = opened
    if not files:
        raise EmsplanError(f"The archive {source.name} holds no files. Pack it again.")
    return files


def read_packed(name: str, file: io.BufferedIOBase, taken: int = 0) -> bytes:
    """A stream that does not state its size. It is measured first, with little memory."""
    while piece := file.read(_PIECE_BYTES):
        taken += len(piece)
        check_unpacked(name, taken)
    file.seek(0)
    return file.read()


def _load(path: Path) -> bytes:
    check_file(path.name, path.stat().st_size)
    with path.open("rb") as file:
        return file.read(MAX_FILE_BYTES + 1)


def _zip_shapefile(path: Path) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for part in sorted(path.parent.iterdir()):
            if part.stem == path.stem and part.suffix.lower() in SHAPEFILE_PARTS:
                archive.writestr(zipfile.ZipInfo(part.name), _load(part))
    return packed.getvalue()


def _open(source: Source, taken: int) -> list[Source]:
    try:
        if source.data.startswith(b"\x1f\x8b"):
            with gzip.GzipFile(fileobj=io.BytesIO(source.data)) as file:
                return [
                    Source(source.name.removesuffix(".gz"), read_packed(source.name, file, taken))
                ]
        if source.data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return _unzip(source, taken)
    except EmsplanError:
        raise
    except _DAMAGED:
        raise EmsplanError(
            f"{source.name} is damaged, cut short or packed in an unusual way. Save it again."
        ) from None
    return [source]


def _unzip(source: Source, taken: int) -> list[Source]:
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        members = archive.infolist()
        check_unpacked(source.name, taken + sum(member.file_size for member in members))
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            return [source]
        if any(member.flag_bits & 1 for member in members):
            raise EmsplanError(f"{source.name} needs a password. Unpack it first.")
        return [
            Source(f"{source.name}/{member.filename}", _read_member(archive, member))
            for member in members
            if member.file_size and not PurePosixPath(member.filename).name.startswith(".")
        ]


def _read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """No more than the stated size, to which only the usual two methods can be held."""
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise NotImplementedError
    with archive.open(member) as file:
        return file.read(member.file_size)
