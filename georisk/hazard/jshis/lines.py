"""What J-SHIS tables share: remarks above a header that is itself a remark, and mesh codes."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd

from georisk.core.language import Message
from georisk.core.mesh import is_mesh_code, mesh_centres, surface_points, surrounding_meshes
from georisk.core.problems import InputError, Problems
from georisk.tables.columns import Column
from georisk.tables.files import SourceFile
from georisk.tables.numbers import comma_role
from georisk.tables.table import typed_table
from georisk.tables.text import encoding_of

Line = tuple[int, str]  # counted from 1
Row = tuple[int, list[str]]

MESH = Column("CODE", "250 m mesh code", "text", required=True)

_PREAMBLE_LINES = 500
_HEAD_BYTES = 2**15
_LONGEST_LINE = 2**16
_NEAREST_CELL_KM = 0.9


@dataclass(frozen=True)
class Header:
    names: list[str]
    delimiter: str


def numbered_lines(file: SourceFile) -> Iterator[Line]:
    """The lines of a file that is small enough to hold."""
    return enumerate(io.StringIO(file.read_text().removesuffix("\x1a"), None), 1)


def find_header(lines: Iterator[Line], columns: Sequence[Column], file: str) -> Header:
    """Reads up to the line that starts with the first column's name. No preamble is fixed."""
    start = re.compile(rf'[#"\s]*{columns[0].name}[" ]*([,;\t|])', re.I)
    for number, line in islice(lines, _PREAMBLE_LINES):
        if match := start.match(line):
            names = [name.strip('#" \r\n').upper() for name in line.split(match[1])]
            if missing := [column.name for column in columns if column.name not in names]:
                raise InputError.at(
                    Message("column-missing", "this column is missing"), file, number, missing[0]
                )
            return Header(names, match[1])
    wanted = ", ".join(column.name for column in columns)
    raise InputError.at(
        Message(
            "jshis-header-missing",
            'has no header line "# {wanted}"; download it again',
            wanted=wanted,
        ),
        file,
    )


def split_rows(lines: Iterable[Line], delimiter: str, file: str) -> list[Row]:
    """The cells of the lines that hold data."""
    rows = []
    for number, line in lines:
        try:
            quoted = '"' in line and csv.reader([line], delimiter=delimiter, skipinitialspace=True)
            cells = [cell.strip() for cell in (next(quoted) if quoted else line.split(delimiter))]
        except csv.Error as error:
            raise InputError.at(
                Message("cells-unsplittable", "cannot be split into cells ({error})", error=error),
                file,
                number,
            ) from None
        if any(cells) and not cells[0].startswith("#"):
            rows.append((number, cells))
    return rows


def typed_rows(
    rows: list[Row], header: Header, columns: Sequence[Column], file: str
) -> pd.DataFrame:
    """The columns as `read_table` gives them. Any bad cell refuses the whole file."""
    problems = Problems()
    width = max(index for index, name in enumerate(header.names) if name) + 1
    for number, row in rows:
        # A name, which comes last, may hold commas.
        if len(row) < width or (any(row[width:]) and header.names[width - 1] != "NAME"):
            problems.error(
                Message(
                    "jshis-row-width",
                    "has {count} cells where {width} are expected; download the file again",
                    count=len(row),
                    width=width,
                ),
                file,
                number,
            )
    problems.raise_errors()
    texts = {}
    for column in columns:
        index = header.names.index(column.name)
        if column.name == "NAME" and index == width - 1:
            texts[column.name] = [", ".join(filter(None, row[index:])) for _, row in rows]
        else:
            texts[column.name] = [row[index] for _, row in rows]
    numbers = (cell for column in columns if column.type != "text" for cell in texts[column.name])
    cells = pd.DataFrame(texts, dtype=object).assign(
        source_file=file, source_row=np.array([number for number, _ in rows], int), invalid=False
    )
    frame = typed_table(cells, columns, problems, comma_role(numbers, header.delimiter))
    problems.raise_errors()
    return frame.drop(columns="invalid")


def read_whole(file: SourceFile, columns: Sequence[Column]) -> pd.DataFrame:
    lines = numbered_lines(file)
    header = find_header(lines, columns, file.name)
    rows = split_rows(lines, header.delimiter, file.name)
    if not rows:
        raise InputError.at(
            Message("jshis-no-rows", "has a header but no rows; download it again"), file.name
        )
    return typed_rows(rows, header, columns, file.name)


def scan(file: SourceFile, columns: Sequence[Column], meshes: Collection[str]) -> pd.DataFrame:
    """The rows inside these 1 km meshes. The file passes by a line at a time, and is never held."""
    try:
        with file.path.open("rb") as data:
            encoding = encoding_of(data.read(_HEAD_BYTES), partial=True) or "ascii"
            data.seek(0)
            text = io.TextIOWrapper(data, encoding)
            lines = enumerate(iter(lambda: text.readline(_LONGEST_LINE), ""), 1)
            header = find_header(lines, columns, file.name)
            kept = [line for line in lines if line[1].lstrip(' "')[:8] in meshes]
    except (OSError, UnicodeError) as error:
        raise InputError.at(
            Message("file-damaged", "is damaged or unreadable ({error})", error=error), file.name
        ) from None
    rows = split_rows(kept, header.delimiter, file.name)
    for number, (code, *_) in rows:
        if code.endswith("N"):
            raise InputError.at(
                Message(
                    "mesh-tokyo-datum",
                    "{mesh} is on the old Tokyo-datum grid, some 450 m off; download a later "
                    "edition",
                    mesh=code,
                ),
                file.name,
                number,
                MESH.name,
            )
        if len(code) != 10 or not is_mesh_code(code):
            raise InputError.at(
                Message("mesh-invalid", "{mesh} is not a 250 m mesh code", mesh=code),
                file.name,
                number,
                MESH.name,
            )
    return typed_rows(rows, header, columns, file.name)


def rows_for_cells(rows: pd.DataFrame, cells: Collection[str]) -> pd.DataFrame:
    """For each `cell` its own row, or else the nearest within reach: maps leave out water."""
    rows = rows.drop_duplicates(MESH.name).sort_values(MESH.name)
    own = rows[rows[MESH.name].isin(cells)]
    parts = [own.assign(cell=own[MESH.name])]
    lat, lon = mesh_centres(rows[MESH.name])
    covered = surrounding_meshes(rows[MESH.name])
    absent = sorted(cell for cell in set(cells) - set(own[MESH.name]) if cell[:8] in covered)
    if absent:
        from scipy.spatial import KDTree

        cell_lat, cell_lon = mesh_centres(absent)
        tree = KDTree(surface_points(lat, lon))
        distance, nearest = tree.query(surface_points(cell_lat, cell_lon))
        parts.append(rows.iloc[nearest].assign(cell=absent)[distance <= _NEAREST_CELL_KM])
    return pd.concat(parts, ignore_index=True)
