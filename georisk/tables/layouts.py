"""Layouts that many lists share, such as a national download. Each is a study's directions."""

import tomllib
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from georisk.tables.columns import header_key
from georisk.tables.source import Source, as_list


class Layout(NamedTuple):
    """A known layout, which a table has if one of its rows holds all of `recognised_by`."""

    name: str
    recognised_by: list[str]
    directions: dict[str, Any]  # `columns`, `values`, `where` and `keep`, as a study gives them


@cache
def read_layouts(path: Path | None) -> tuple[Layout, ...]:
    """Return the layouts in one of georisk's own TOML files."""
    tables = tomllib.loads(path.read_text(encoding="utf-8"))["layout"] if path else []
    return tuple(Layout(table.pop("name"), table.pop("recognised_by"), table) for table in tables)


def find_layout(layouts: Sequence[Layout], rows: Sequence[Sequence[str]]) -> Layout | None:
    """Return the layout of a table with these first rows, without the headers that it lacks."""
    for row in rows if layouts else ():
        keys = set(map(header_key, row))
        for layout in layouts:
            if keys.issuperset(map(header_key, layout.recognised_by)):
                return layout._replace(directions=_within(layout.directions, keys))
    return None


def _within(directions: dict[str, Any], keys: set[str]) -> dict[str, Any]:
    def present(titles: Any) -> list[str]:
        return [title for title in titles if header_key(title) in keys]

    columns = {name: present(as_list(titles)) for name, titles in directions["columns"].items()}
    where, values = directions.get("where", {}), directions.get("values", {})
    return {
        "columns": {name: titles for name, titles in columns.items() if titles},
        "values": {name: words for name, words in values.items() if columns[name]},
        "where": {title: where[title] for title in present(where)},
        "keep": present(directions.get("keep", ())),
    }


def with_layout(source: Source, layout: Layout) -> Source:
    """Return the study's directions, with the layout's beneath them.

    A study that names columns has its own way with the list, and keeps its ids and its columns.
    It takes only the layout's `where`.
    """
    stated = source.model_dump() if source.model_fields_set != {"file"} else {"file": source.file}
    beneath = {"where": layout.directions["where"]} if source.columns else layout.directions
    merged = beneath | stated
    merged["where"] = beneath["where"] | stated.get("where", {})
    for name, words in beneath.get("values", {}).items():
        merged["values"] = merged["values"] | {name: words | source.values.get(name, {})}
    return Source.model_validate(merged)
