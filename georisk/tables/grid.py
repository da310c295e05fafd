"""What every kind of table file comes to: rows of text."""

from dataclasses import dataclass, field
from datetime import timedelta

from georisk.core.language import Message

HEAD_ROWS = 40


@dataclass(frozen=True)
class Grid:
    """`rows[i]` is row i + 1 as a spreadsheet shows it, so empty rows are kept."""

    rows: list[list[str]]
    delimiter: str | None = None
    sheet: str | None = None
    warnings: tuple[Message, ...] = ()
    # A GIS layer's first row is its field names, and its geometry gives some columns of ours.
    fields: bool = False
    short_names: bool = False
    positions: dict[str, int] = field(default_factory=dict)


def cell_text(cell: object) -> str:
    if isinstance(cell, str):
        return cell.strip()
    if cell is None or cell != cell:  # NaN is how pandas leaves a blank
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, timedelta):  # how Excel keeps a typed 135:24:43
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:02g}"
    return str(cell)
