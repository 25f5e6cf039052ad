"""A user's file as a name and bytes, and the files packed inside it."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from emsplan.errors import EmsplanError
from emsplan.limits import MAX_FILE_BYTES
from emsplan.readers.tables.size import check_file, check_unpacked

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

    @property
    def stem(self) -> str:
        """The name without folder and suffixes: "calls" for calls.csv and for calls.csv.gz."""
        return PurePosixPath(re.sub(r"(?i)\.gz$|(?<=\.csv)\.zip$", "", self.name)).stem


def unpack(source: Source) -> Iterator[Source]:
    """The files in a zip or gzip archive; a workbook or any other file stands for itself.

    They come one at a time, so that the caller can stop before all are in memory.
    """
    check_file(source.name, len(source.data))
    if not source.data:
        raise EmsplanError(f"{source.name} is empty. Export it again.")
    files = _Unpacker().files(source, _DEEPEST_PACKING)
    if (first := next(files, None)) is None:
        raise EmsplanError(f"The archive {source.name} holds no files. Pack it again.")
    yield first
    yield from files


def read_packed(name: str, file: io.BufferedIOBase, taken: int = 0) -> bytes:
    """Read a compressed stream, after a first pass has checked its size against the limit."""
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


class _Unpacker:
    """Opens archives within archives, and holds them to one limit on the unpacked bytes."""

    def __init__(self) -> None:
        self.taken = 0

    def files(self, source: Source, depth: int) -> Iterator[Source]:
        for file in self._open(source) if depth else [source]:
            yield from [file] if file is source else self.files(file, depth - 1)

    def _open(self, source: Source) -> Iterator[Source]:
        try:
            if source.data.startswith(b"\x1f\x8b"):
                with gzip.GzipFile(fileobj=io.BytesIO(source.data)) as file:
                    data = read_packed(source.name, file, self.taken)
                self.taken += len(data)
                yield Source(source.name.removesuffix(".gz"), data)
            elif source.data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                yield from self._unzip(source)
            else:
                yield source
        except EmsplanError:
            raise
        except _DAMAGED:
            raise EmsplanError(
                f"{source.name} is damaged, cut short or packed in an unusual way. Save it again."
            ) from None

    def _unzip(self, source: Source) -> Iterator[Source]:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            members = archive.infolist()
            self.taken += sum(member.file_size for member in members)
            check_unpacked(source.name, self.taken)
            if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                yield source
                return
            if any(member.flag_bits & 1 for member in members):
                raise EmsplanError(f"{source.name} needs a password. Unpack it first.")
            for member in members:
                if member.file_size and not PurePosixPath(member.filename).name.startswith("."):
                    data = _read_member(source.name, archive, member)
                    yield Source(f"{source.name}/{member.filename}", data)


def _read_member(name: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """Read at most the member's stated size. Only stored and deflated members allow that limit."""
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise EmsplanError(
            f"{name} is packed by a method that emsplan does not open, such as Deflate64, bzip2 "
            "or LZMA. Unpack it first, or pack it again as an ordinary zip."
        )
    with archive.open(member) as file:
        return file.read(member.file_size)
