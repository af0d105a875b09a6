"""NumPy's .npz files, as a table with a column for each array."""

import zipfile
from pathlib import Path

import numpy as np

from cellprice.errors import InputError
from cellprice.measurements.files.source import MAX_BYTES, damage_reported
from cellprice.measurements.tables import DataTable
from cellprice.measurements.tables.rows import MAX_COLUMNS, Row

_MOST_BYTES = 3 * MAX_BYTES
"""Numbers and names take more room in arrays than in text."""
_BLOCK_ROWS = 2000


def is_npz(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return {Path(name).suffix for name in archive.namelist()} == {".npy"}
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return False


def read_npz(path: Path, max_rows: int) -> DataTable:
    """A row's line is its place, from 1."""
    try:
        with damage_reported(), np.load(path, allow_pickle=False) as file:
            if sum(each.file_size for each in file.zip.infolist()) > _MOST_BYTES:
                raise InputError(f"larger than the limit of {_MOST_BYTES >> 20} MB unpacked")
            arrays = {name: np.squeeze(file[name]) for name in file.files[:MAX_COLUMNS]}
    except (ValueError, MemoryError, RuntimeError) as error:
        raise InputError(f"{error}; save numbers, and names with astype(str)") from None
    arrays = {name: each for name, each in arrays.items() if each.ndim}
    if len({each.shape for each in arrays.values()}) != 1 or next(iter(arrays.values())).ndim > 1:
        shapes = ", ".join(f"{name[:40]} {each.shape}" for name, each in arrays.items())
        raise InputError(f"its arrays must be columns of one length; there are {shapes or 'none'}")
    if not 0 < (count := len(next(iter(arrays.values())))) <= max_rows:
        raise InputError(f"it has {count:,} rows, and must have from 1 to {max_rows:,}")
    table = DataTable(list(arrays), has_header=True, separator="")
    for start in range(0, count, _BLOCK_ROWS):
        fields = (
            map(_field, each[start : start + _BLOCK_ROWS].tolist()) for each in arrays.values()
        )
        rows = enumerate(zip(*fields, strict=True), start + 1)
        table.add([Row(line, list(row)) for line, row in rows])
    return table


def _field(value: object) -> str:
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return text.replace("\n", " ")
