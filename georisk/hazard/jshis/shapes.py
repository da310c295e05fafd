"""Fault shape tables: a line for each rupture, followed by its rectangles or points."""

import re

import numpy as np
import pandas as pd

from georisk.core.language import Message
from georisk.core.problems import InputError, Problems
from georisk.hazard.jshis.layouts import name_parts
from georisk.hazard.jshis.rows import Header, Row, numbered_lines, split_rows, typed_rows
from georisk.tables.columns import Column
from georisk.tables.files import SourceFile

FAULT_CODE = Column("CODE", "fault code", "text", required=True)
FAULT_NAME = Column("NAME", "fault name", "text", default="")
# The first pair of coordinates in these tables is on the Tokyo datum; the W pair is JGD2000.
POSITION = (
    Column("WLG", "longitude", required=True, at_least=115, at_most=165, what="in Japan"),
    Column("WLA", "latitude", required=True, at_least=15, at_most=55, what="in Japan"),
    Column("DEP", "depth, km", required=True, at_least=0, at_most=800, what="a depth"),
)
PART_NAMES = {"WLG": "lon", "WLA": "lat", "DEP": "top_km"}

_MAGNITUDE = Column("MAG", "Mj, or Mw if negative", required=True, at_least=-10, at_most=10)
_COUNT = Column("COUNT", "rectangles or points that follow", "integer", required=True, at_least=1)
_RECTANGLE = (
    Column("length_km", "along the strike", required=True, above=0, at_most=2000),
    Column("width_km", "down the dip", required=True, above=0, at_most=500),
    Column("strike_deg", "clockwise from north", required=True, at_least=-360, at_most=720),
    Column("dip_deg", "from the horizontal", required=True, at_least=0, at_most=180),
)
# By the type in the file's name: the columns of a rupture's line, and those of a part's.
_LAYOUTS = {
    "1": ((FAULT_CODE, _MAGNITUDE, _COUNT, FAULT_NAME), (*POSITION, *_RECTANGLE)),
    "2": ((FAULT_CODE, _MAGNITUDE, POSITION[2], _COUNT, FAULT_NAME), POSITION),
}
# The file's name holds the source too, so its code may lack the family: CYNG for LND_CYNG.
_SOURCE_AND_COUNT = re.compile(
    r'[\s"]*(?:[A-Z]{3}_)?[A-Z]\w{3,4}[" ]*([,;\t|])[\s"]*([1-9]\d{0,5})(?![\d.])'
)


def read_shapes(file: SourceFile) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the ruptures (CODE, MAG, NAME, depth_km), and their parts with CODE as `rupture`."""
    rupture_columns, part_columns = _LAYOUTS[name_parts(file, "shape")["type"]]
    delimiter, announced_count, rows = _read_body(file)
    rupture_rows = [row for row in rows if not _is_part(row)]
    part_rows = [row for row in rows if _is_part(row)]
    if len(rupture_rows) != announced_count or not rows or _is_part(rows[0]):
        message = Message(
            "shapes-count",
            "should hold {promised} faults, but has {count}; download it again",
            promised=announced_count,
            count=len(rupture_rows),
        )
        raise InputError.at(message, file.name)

    def typed(
        block: list[Row], unread_names: list[str], columns: tuple[Column, ...]
    ) -> pd.DataFrame:
        header = Header([*unread_names, *(column.name for column in columns)], delimiter)
        return typed_rows(block, header, columns, file.name)

    ruptures = typed(rupture_rows, [], rupture_columns)
    parts = typed(part_rows, ["NO", "JLG", "JLA"], part_columns).rename(columns=PART_NAMES)
    rupture_of_part = np.searchsorted(ruptures["source_row"], parts["source_row"]) - 1
    counts = np.bincount(rupture_of_part, minlength=len(ruptures))
    problems = Problems()
    problems.error_at(
        ruptures[ruptures["COUNT"] != counts],
        "COUNT",
        lambda row: Message(
            "shape-parts-count",
            "{fault} is not followed by {count:g} parts; download it again",
            fault=row["CODE"],
            count=row["COUNT"],
        ),
    )
    problems.error_at(
        ruptures[ruptures.duplicated("CODE")],
        "CODE",
        Message("fault-twice", "this fault stands twice"),
    )
    problems.error_at(
        ruptures[ruptures["MAG"].abs() < 4],
        "MAG",
        Message("magnitude-too-small", "is too small for a magnitude"),
    )
    problems.raise_errors()

    if "DEP" in ruptures:
        depth_km = ruptures["DEP"]
    else:
        area_km2 = parts["length_km"] * parts["width_km"]
        middle_km = parts["top_km"] + parts["width_km"] / 2 * np.sin(np.radians(parts["dip_deg"]))
        depth_km = np.bincount(rupture_of_part, area_km2 * middle_km) / np.bincount(
            rupture_of_part, area_km2
        )
    parts["rupture"] = ruptures["CODE"].to_numpy()[rupture_of_part]
    return ruptures.assign(depth_km=depth_km), parts


def _is_part(row: Row) -> bool:
    """Return whether a row starts with a part's number, and not with a fault's code."""
    _, cells = row
    return cells[0].isdigit()


def _read_body(file: SourceFile) -> tuple[str, int, list[Row]]:
    """Return the delimiter, the number of ruptures that the file announces, and the rows below."""
    lines = numbered_lines(file)
    for _, line in lines:
        if match := _SOURCE_AND_COUNT.match(line):
            return match[1], int(match[2]), split_rows(lines, match[1], file.name)
    raise InputError.at(
        Message(
            "shapes-header-missing", "has no line with its source code and count; download it again"
        ),
        file.name,
    )
