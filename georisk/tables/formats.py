"""Open any table file as rows of text: delimited text, a workbook, Parquet or a GIS layer."""

import csv
from dataclasses import replace

import pyarrow as pa
import pyarrow.parquet as pq

from georisk.core.language import Message
from georisk.core.problems import InputError
from georisk.tables.delimited import guess_delimiter, split_text
from georisk.tables.files import GIS_SUFFIXES, WORKBOOK_SUFFIXES, SourceFile
from georisk.tables.gis import is_geojson, read_layers
from georisk.tables.grid import HEAD_ROWS, Grid, cell_text, check_size
from georisk.tables.text import decode
from georisk.tables.workbook import is_workbook, read_sheets


def read_grids(file: SourceFile, *, allow_tail: bool = False) -> list[Grid]:
    """Return the file's one grid, or one for each sheet or layer that holds anything.

    `allow_tail` is for a caller that reads `Grid.all_rows`, and needs only the first `rows`.
    """
    data = file.read_bytes()
    if is_workbook(data):  # by content: many a register system exports text and calls it .xls
        grids = read_sheets(data, file) or [Grid([])]
    elif file.suffix in GIS_SUFFIXES or is_geojson(file):
        is_shapefile = file.suffix == ".shp"
        grids = [replace(grid, has_short_names=is_shapefile) for grid in read_layers(data, file)]
    elif file.suffix == ".parquet":
        grids = [_read_parquet(data, file.name)]
    else:
        grids = [split_text(decode(data, file.name), file.name, allow_tail=allow_tail)]
    for grid in grids:
        check_size(*grid.shape, file.name)
    return grids


def head_rows(file: SourceFile) -> list[list[str]]:
    """Return each sheet's first rows, by which a table is recognised. Other files have none."""
    try:
        if file.suffix in (*WORKBOOK_SUFFIXES, ".parquet"):
            return [row for grid in read_grids(file) for row in grid.rows[:HEAD_ROWS]]
        lines = file.head.splitlines()[:HEAD_ROWS]
        return list(csv.reader(lines, delimiter=guess_delimiter(lines)))
    except (InputError, csv.Error):
        return []


def several_sheets(file: SourceFile, grids: list[Grid]) -> InputError:
    """Return the error for a file in which any of these sheets may be the table."""
    message = Message(
        "several-sheets",
        'has several sheets ({names}); name one, as in "{example}"',
        names=", ".join(str(grid.sheet) for grid in grids),
        example=f"{file.name}#{grids[0].sheet}",
    )
    return InputError.at(message, file.name)


def _read_parquet(data: bytes, name: str) -> Grid:
    try:
        source = pq.ParquetFile(pa.BufferReader(data), pre_buffer=False)
        check_size(source.metadata.num_rows, source.metadata.num_columns, name)
        table = source.read()
        columns = [[cell_text(cell) for cell in column.to_pylist()] for column in table.columns]
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        message = Message("parquet-damaged", "cannot be opened as Parquet ({error})", error=error)
        raise InputError.at(message, name) from None
    return Grid([table.column_names, *map(list, zip(*columns, strict=True))])
