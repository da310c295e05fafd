"""Take the rows of some meshes from a J-SHIS table of 250 m cells, which may cover the nation."""

import io
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from georisk.core.arrays import Floats
from georisk.core.language import Message
from georisk.core.mesh import is_mesh_code, mesh_centres, surface_points, surrounding_meshes
from georisk.core.problems import InputError
from georisk.hazard.jshis.rows import Header, Line, Row, find_header, split_rows, typed_rows
from georisk.tables.columns import Column
from georisk.tables.files import SourceFile
from georisk.tables.text import encoding_of

MESH = Column("CODE", "250 m mesh code", "text", required=True)

_HEAD_BYTES = 2**15
_LONGEST_LINE = 2**16
_NEAREST_CELL_KM = 0.9
_CELL_CODE = "^[0-9]{4}[0-7]{2}[0-9]{2}[1-4]{2}$"
_LINE_NUMBER = "source_row"


def scan(file: SourceFile, columns: Sequence[Column], meshes: Collection[str]) -> pd.DataFrame:
    """Return the rows inside these 1 km meshes. `columns` are `MESH` and then numbers.

    The file passes by a piece at a time, and is never held whole.
    """
    rows = scan_clean(file, columns, meshes)
    return scan_lines(file, columns, meshes) if rows is None else rows


def scan_lines(
    file: SourceFile, columns: Sequence[Column], meshes: Collection[str]
) -> pd.DataFrame:
    """Scan a file however it was saved, and raise `InputError` for what is wrong in those rows."""
    with _open_lines(file) as lines:
        header = find_header(lines, columns, file.name)
        inside = [(number, line) for number, line in lines if line.lstrip(' "')[:8] in meshes]
    rows = split_rows(inside, header.delimiter, file.name)
    _check_codes(rows, file.name)
    return typed_rows(rows, header, columns, file.name)


def scan_clean(
    file: SourceFile, columns: Sequence[Column], meshes: Collection[str]
) -> pd.DataFrame | None:
    """Scan a file that is as J-SHIS writes it, through Arrow. Return None for any other."""
    with _open_lines(file) as lines:
        header = find_header(lines, columns, file.name)
        first_row = next(lines, None)
    if first_row is None or header.delimiter != "," or not header.names[-1]:
        return None
    try:
        cells = _cells_inside(file, header, first_row[0], meshes)
        if cells is None:
            return None
        numbers = {
            column.name: _plain_numbers(cells[header.names.index(column.name)])
            for column in columns[1:]
        }
    except (pa.ArrowInvalid, OSError):
        return None
    codes = cells[0]
    if not pc.all(pc.match_substring_regex(codes, _CELL_CODE), min_count=0).as_py():
        return None
    for column in columns[1:]:
        values = numbers[column.name]
        if not np.isfinite(values).all() or column.out_of_range(values).any():
            return None
    origin = {"source_file": file.name, "source_row": cells[_LINE_NUMBER].to_numpy()}
    return pd.DataFrame({MESH.name: pd.array(codes, dtype="str"), **numbers, **origin})


def rows_for_cells(rows: pd.DataFrame, cells: Collection[str]) -> pd.DataFrame:
    """Return a row for each `cell`: its own, or the nearest in reach, as maps leave out water."""
    rows = rows.drop_duplicates(MESH.name).sort_values(MESH.name)
    exact = rows[rows[MESH.name].isin(cells)]
    parts = [exact.assign(cell=exact[MESH.name])]
    covered_meshes = surrounding_meshes(rows[MESH.name])
    absent = sorted(
        cell for cell in set(cells) - set(exact[MESH.name]) if cell[:8] in covered_meshes
    )
    if absent:
        from scipy.spatial import KDTree

        tree = KDTree(surface_points(*mesh_centres(rows[MESH.name])))
        distance_km, nearest = tree.query(surface_points(*mesh_centres(absent)))
        parts.append(rows.iloc[nearest].assign(cell=absent)[distance_km <= _NEAREST_CELL_KM])
    return pd.concat(parts, ignore_index=True)


@contextmanager
def _open_lines(file: SourceFile) -> Iterator[Iterator[Line]]:
    """Yield the file's numbered lines, which are read as they are asked for."""
    try:
        with file.path.open("rb") as data:
            encoding = encoding_of(data.read(_HEAD_BYTES), partial=True) or "ascii"
            data.seek(0)
            text = io.TextIOWrapper(data, encoding)
            yield enumerate(iter(lambda: text.readline(_LONGEST_LINE), ""), 1)
    except (OSError, UnicodeError) as error:
        message = Message("file-damaged", "is damaged or unreadable ({error})", error=error)
        raise InputError.at(message, file.name) from None


def _check_codes(rows: list[Row], file_name: str) -> None:
    for line_number, cells in rows:
        code = cells[0]
        if code.endswith("N"):
            message = Message(
                "mesh-tokyo-datum",
                "{mesh} is on the old Tokyo-datum grid, some 450 m off; download a later edition",
                mesh=code,
            )
            raise InputError.at(message, file_name, line_number, MESH.name)
        if len(code) != 10 or not is_mesh_code(code):
            message = Message("mesh-invalid", "{mesh} is not a 250 m mesh code", mesh=code)
            raise InputError.at(message, file_name, line_number, MESH.name)


def _cells_inside(
    file: SourceFile, header: Header, first_line: int, meshes: Collection[str]
) -> pa.Table | None:
    """Return the cells, as text, of the lines inside the meshes, and the numbers of those lines.

    Return None, or raise `ArrowInvalid`, unless each line is plain and has a cell for each name.
    """
    labels = [str(position) for position in range(len(header.names))]
    wanted = pa.array(list(meshes), pa.string())
    blocks = []
    with pa.OSFile(str(file.path)) as stream:
        reader = csv.open_csv(
            stream,
            csv.ReadOptions(column_names=labels, skip_rows=first_line - 1, use_threads=False),
            csv.ParseOptions(quote_char=False, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=dict.fromkeys(labels, pa.string())),
        )
        for block in reader:
            if not all(map(_is_plain, block.columns)):
                return None
            line_numbers = pa.array(first_line + np.arange(len(block)))
            first_line += len(block)
            block_meshes = pc.utf8_slice_codeunits(pc.ascii_ltrim(block[0], " "), 0, 8)
            numbered = block.append_column(_LINE_NUMBER, line_numbers)
            blocks.append(numbered.filter(pc.is_in(block_meshes, wanted)))
    return pa.Table.from_batches(blocks) if blocks else None


def _is_plain(texts: pa.StringArray) -> bool:
    """Return whether all the texts are ASCII, with no quotation mark and no zero byte."""
    _, _, characters = texts.buffers()
    data = characters.to_pybytes()
    return bool(data.isascii() and b'"' not in data and b"\0" not in data)


def _plain_numbers(texts: pa.ChunkedArray) -> Floats:
    """Return the texts as numbers, or raise `ArrowInvalid`."""
    return np.asarray(pc.ascii_trim(texts, " ").cast(pa.float64()).to_numpy())
