"""A Parquet file -> a frame, once it is known to fit into memory."""

import io
from contextlib import suppress

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import shapely

from emsplan.errors import EmsplanError
from emsplan.readers.tables.size import check_table, check_unpacked
from emsplan.readers.tables.source import Source

_DAMAGED = (pa.ArrowException, OSError, ValueError, KeyError, OverflowError, NotImplementedError)


def read_parquet(file: Source) -> pd.DataFrame:
    """The columns as text, with geometry as WKT and a column for each field of a struct."""
    try:
        parquet = pq.ParquetFile(io.BytesIO(file.data))
        _check_size(file, parquet.metadata)
        table = parquet.read()
        table.validate(full=True)
        while any(map(pa.types.is_struct, table.schema.types)):
            table = table.flatten()
        frame = pd.DataFrame(dict(enumerate(map(_column_text, table.columns))))
        return frame.set_axis(table.column_names, axis=1)
    except EmsplanError:
        raise
    except _DAMAGED:
        raise EmsplanError(f"{file.name} is a damaged Parquet file. Export it again.") from None


def count_parquet(file: Source) -> tuple[int, int]:
    """The rows and columns that the file states. A fault is reported when the file is read."""
    try:
        metadata = pq.read_metadata(io.BytesIO(file.data))
    except _DAMAGED:
        return 0, 0
    return max(metadata.num_rows, 0), metadata.num_columns


def _column_text(cells: pa.ChunkedArray) -> pd.Series:
    if pa.types.is_dictionary(cells.type):
        cells = cells.cast(cells.type.value_type)
    kind = cells.type
    if pa.types.is_integer(kind):  # beside a null, pandas would round them to floats
        cells = cells.cast(pa.large_string())
    elif pa.types.is_binary(kind) or pa.types.is_large_binary(kind):
        shapes = shapely.from_wkb(cells.to_numpy(), on_invalid="ignore")
        if not shapely.is_missing(shapes).all():
            return pd.Series(shapely.to_wkt(shapes, -1), dtype="str")
        with suppress(pa.ArrowInvalid):  # some writers store text as plain bytes
            cells = cells.cast(pa.large_string())
    elif pa.types.is_list(kind) or pa.types.is_large_list(kind):
        return pd.Series([each and str(each) for each in cells.to_pylist()], dtype="str")
    try:
        column: pd.Series = cells.to_pandas()
        if len(column.dropna()) and isinstance(column.dropna().iloc[0], bytes):
            column = column.map(bytes.hex, na_action="ignore")
        return column.astype("str")
    except _DAMAGED:  # a value that Python has no type for, such as a date in the year 0
        return pd.Series(cells.cast(pa.large_string()).to_pandas(), dtype="str")


def _check_size(file: Source, metadata: pq.FileMetaData) -> None:
    """Refuse a file that is too large once read.

    Parquet stores a repeated text once, so the stated sizes are lower bounds and texts are counted.
    """
    groups = [metadata.row_group(at) for at in range(metadata.num_row_groups)]
    rows = max(metadata.num_rows, sum(group.num_rows for group in groups))
    check_table(file.name, rows, metadata.num_columns)
    size = sum(group.total_byte_size for group in groups)
    size = max(size, rows * sum(column.length for column in metadata.schema))
    check_unpacked(file.name, size)
    texts = [column.path for column in metadata.schema if column.physical_type == "BYTE_ARRAY"]
    coded = pq.ParquetFile(io.BytesIO(file.data), read_dictionary=texts)
    for path in texts:
        with suppress(OSError, pa.ArrowNotImplementedError):  # an encoding without a dictionary
            size += sum(map(_spelled_out_bytes, coded.read([path]).column(0).chunks))
        check_unpacked(file.name, size)


def _spelled_out_bytes(cells: pa.Array) -> int:
    if pa.types.is_dictionary(cells.type):
        return int(pc.sum(pc.binary_length(cells.dictionary).take(cells.indices)).as_py() or 0)
    if pa.types.is_struct(cells.type):
        return sum(map(_spelled_out_bytes, cells.flatten()))
    return _spelled_out_bytes(cells.values) if pa.types.is_nested(cells.type) else 0
