"""Record what became of each column of a table that was read."""

from collections.abc import Mapping

from georisk.tables.files import SourceFile
from georisk.tables.grid import Rows
from georisk.tables.header import Header
from georisk.tables.source import ColumnUse
from georisk.tables.texts import are_blank


def record_uses(
    file: SourceFile,
    header: Header,
    rows: Rows,
    left_out: Mapping[int, int],
    blank_counts: Mapping[str, int],
    unknown_counts: Mapping[str, int],
) -> None:
    """Add to `file.uses` what became of each column.

    `left_out` counts rows by the position that `where` tested, and the others by our column's name.
    """
    table_name = f"{file.name}#{file.sheet}" if file.sheet else file.name
    read_as = dict.fromkeys(left_out, "where") | header.read_as
    for position, title in enumerate(header.titles):
        name = read_as.get(position, "")
        is_ours = header.known.get(name) == position
        if is_ours and name in blank_counts:
            blank_rows = blank_counts[name]
        else:
            blank_rows = int(are_blank(rows.column(position)).sum())
        if not title and blank_rows == len(rows):
            continue
        use = ColumnUse(table_name, header.unique_title(position), name or None, blank_rows)
        if is_ours:
            default = file.source.defaults.get(name)
            use = use._replace(default=default, unknown_rows=unknown_counts.get(name, 0))
        file.uses.append(use._replace(rows_left_out=left_out.get(position, 0)))
    for name, default in file.source.defaults.items():
        if name not in header.known:
            file.uses.append(ColumnUse(table_name, None, name, len(rows), default))
