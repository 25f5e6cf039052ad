"""Bytes of delimited text -> rows of cells, each with its line number."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import charset_normalizer

from emsplan.errors import EmsplanError
from emsplan.ingest.source import Source

Row = tuple[int, list[str]]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_WESTERN = ("cp1252", "cp850", "mac_roman")
_WESTERN_LETTERS = frozenset("äöüÄÖÜßéèêëàâçñáíóúãõôîåøæ°")
_OTHER_SCRIPTS = ["utf_8", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "cp949", "gbk", "big5"]
_LONGEST_LINE = 1_000_000
_SEPARATORS = "\t;|,"


def decode(source: Source) -> tuple[str, str]:
    """The file's text, and the name of its encoding where that had to be guessed."""
    data = source.data
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace"), ""
    head = data[:4000]
    if head.count(0) > len(head) / 4:
        little = head[1::2].count(0) > head[::2].count(0)
        return data.decode("utf-16-le" if little else "utf-16-be", errors="replace"), ""
    try:
        return data.decode("utf-8"), ""
    except UnicodeDecodeError:
        encoding = _guess_encoding(data)
    if encoding == "utf-8":  # with a few letters pasted in from a Windows program
        text = data.decode(encoding, errors="surrogateescape")
        return re.sub("[\udc80-\udcff]", _as_windows_letter, text), encoding
    return data.decode(encoding, errors="replace"), encoding


def _as_windows_letter(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def _guess_encoding(data: bytes) -> str:
    lines = [line for line in data[:1_000_000].splitlines() if not line.isascii()]
    words = re.findall(rb"[A-Za-z\x80-\xff]+", b" ".join(lines[:500]))
    sample = b" ".join(word for word in words if not word.isascii())

    def misfits(encoding: str) -> int:
        text = sample.decode(encoding, errors="replace")
        return sum(not letter.isascii() and letter not in _WESTERN_LETTERS for letter in text)

    western = min((*_WESTERN, "utf-8"), key=misfits)
    # Statistical detection errs on a few accents among Latin letters, so it judges other scripts.
    foreign = misfits(western) > 1 and len(re.findall(rb"[\x80-\xff]", sample)) > len(sample) / 2
    match = foreign and charset_normalizer.from_bytes(sample, cp_isolation=_OTHER_SCRIPTS).best()
    return match.encoding if match else western


def split_rows(name: str, text: str) -> Iterator[Row]:
    """Each record of delimited text, with the line on which it starts."""
    text = text.rstrip("\x00\x1a").replace("\ufeff", "")
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text[:4000])) > 4 or text.startswith("%PDF"):
        raise EmsplanError(f"{name} is not a table. Use CSV, TSV, xlsx, xls, ods or Parquet.")
    if text.lstrip()[:1] in ("<", "{"):
        raise EmsplanError(f"{name} holds HTML, XML or JSON, not a table. Save it as CSV or xlsx.")
    lines = re.findall(r".*\n|.+", text.replace("\r\n", "\n").replace("\r", "\n"))
    if max(map(len, lines), default=0) > _LONGEST_LINE:
        raise EmsplanError(
            f"{name} has a line of over {_LONGEST_LINE:,} characters. Export it with a line for "
            "each row, and fewer columns."
        )
    if lines and (declared := re.fullmatch(r'"?sep=([^"\n])"?\s*', lines[0], re.IGNORECASE)):
        separator, lines[0] = declared[1], "\n"
    else:
        separator = _find_separator(lines[:200])
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    done = 0
    try:
        for cells in reader:
            if reader.line_num > done + 1 and _swallows_rows(cells, separator):
                raise csv.Error
            yield done + 1, cells
            done = reader.line_num
    except csv.Error:
        raise EmsplanError(
            f'{name}, line {done + 1}: a quotation mark (") opens a cell that runs on over the '
            "following rows. Remove or close it."
        ) from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether a cell's later lines look like rows of the table and not like prose."""
    later = [line for cell in cells for line in cell.split("\n")[1:] if line]
    rowlike = sum(len(re.findall(re.escape(separator) + r"\S", line)) >= 2 for line in later)
    return rowlike > len(later) / 2 and any(re.search(r"\d[.,:]\d\d", line) for line in later)


def _find_separator(lines: list[str]) -> str:
    """The separator that cuts most rows, a heading among them, into the same number of cells."""

    def fit(separator: str) -> tuple[float, int]:
        try:
            reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
            rows = [row for row in islice(reader, 100) if len(row) > 1]
        except csv.Error:
            return 0, 0
        if not rows:
            return 0, 0
        width, count = Counter(map(len, rows)).most_common(1)[0]
        headed = any(
            len(row) >= width - 1 and not any(re.search(r"^\d|\d\d$", cell) for cell in row)
            for row in rows
        )
        return (count + len(rows)) * (1 if headed else 0.6), width

    return max(_SEPARATORS, key=fit)
