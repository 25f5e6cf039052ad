"""A Parquet file -> a frame, once it is known to fit into memory."""

import io
from contextlib import suppress

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import shapely

from emsplan.errors import EmsplanError
from emsplan.ingest.size import check_table, check_unpacked
from emsplan.ingest.source import Source


def read_parquet(file: Source) -> pd.DataFrame:
    """The columns as text, with geometry as WKT."""
    try:
        parquet = pq.ParquetFile(io.BytesIO(file.data))
        _check_size(file, parquet.metadata)
        table = parquet.read()
        table.validate(full=True)
        frame: pd.DataFrame = table.to_pandas(ignore_metadata=True)
        for at, kind in enumerate(table.schema.types):
            if pa.types.is_binary(kind) or pa.types.is_large_binary(kind):
                cells = table.column(at).to_numpy()
                frame.isetitem(at, shapely.to_wkt(shapely.from_wkb(cells, on_invalid="ignore"), -1))
            elif pa.types.is_fixed_size_binary(kind):
                frame.isetitem(at, frame.iloc[:, at].map(bytes.hex, na_action="ignore").to_numpy())
        return frame.astype("str")
    except EmsplanError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, OverflowError, NotImplementedError):
        raise EmsplanError(f"{file.name} is a damaged Parquet file. Export it again.") from None


def _check_size(file: Source, metadata: pq.FileMetaData) -> None:
    """A value that repeats is stored once, so the stated sizes are only the least."""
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
