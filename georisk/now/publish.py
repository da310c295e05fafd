"""Write `now/`: each file whole, then the manifest, and last the state that says it was done."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import PurePosixPath
from typing import Any

import pyarrow as pa

from georisk.core.language import Message
from georisk.core.problems import Problems
from georisk.core.schema import FORMAT_VERSION, TableSchema
from georisk.core.version import versions
from georisk.now.events import shown_events
from georisk.now.quakes import LISTS, NOTICE, TABLE_FILES, Files, table_files
from georisk.now.sheet import CREDIT, SHEETS
from georisk.now.state import STATE, Event, State
from georisk.now.tables import QUAKE, QUAKE_GROUPS
from georisk.results.stored import MANIFEST
from georisk.store import parquet
from georisk.store.folder import Folder
from georisk.store.keys import sha256

_MOST_EVENTS = 100  # in the manifest, beside all that have an estimate


def in_event_folder(event: Event, files: Files, folder: Folder, state: State) -> Files:
    """Return an event's files by their paths in `now/`, and note where its lists are.

    A list that is open in Excel cannot be replaced, so the new one is then put beside it.
    """
    by_path = {f"{event.folder}/{name}": data for name, data in files.items()}
    if not files:
        return by_path
    by_path |= {path: None for path in event.lists if path not in by_path}
    event.lists = []
    for name in LISTS:
        if not files[name]:
            continue
        usual_path = path = PurePosixPath(event.folder, name)
        if _is_held_open(folder, str(usual_path)):
            path = usual_path.with_stem(f"{usual_path.stem}-{state.update}")
        by_path[str(path)] = by_path.pop(str(usual_path))
        event.lists.append(str(path))
    return by_path


def at_the_top(new_files: Files, folder: Folder, state: State, problems: Problems) -> Files:
    """Return the top files: the shown events' tables, and the first one's sheet and lists."""
    events = shown_events(state)
    shown_before = state.shown
    state.shown = [(event.folder, event.update) for event in events]
    if state.shown == shown_before and TABLE_FILES[0] in folder.names(""):
        return {}

    def content(path: str) -> bytes | None:
        return new_files[path] if path in new_files else folder.read(path)

    tables = []
    for event in events:
        quake, groups = (content(f"{event.folder}/{name}") for name in TABLE_FILES)
        if quake and groups:
            tables.append((quake, groups))
    files = _tables_of_all(tables)
    if events:
        first = events[0]
        files |= {name: content(f"{first.folder}/{name}") for name in SHEETS.values()}
        files |= dict.fromkeys(LISTS)
        for name, path in zip(LISTS, first.lists, strict=False):
            files[name] = content(path)
    for name in LISTS:
        if not _is_held_open(folder, name):
            continue
        files.pop(name, None)
        state.shown = None  # so that the next update tries again
        problems.warn(
            Message(
                "list-held-open",
                "is open in another program, and so is out of date; the new list is in its "
                "earthquake's folder",
            ),
            f"now/{name}",
        )
    return files


def _tables_of_all(tables: list[tuple[bytes, bytes]]) -> Files:
    """Join the events' encoded tables of assets and of groups, one under another."""
    if len(tables) == 1:
        return dict(zip(TABLE_FILES, tables[0], strict=True))
    return table_files(
        _stack(QUAKE, [quake for quake, _ in tables]),
        _stack(QUAKE_GROUPS, [groups for _, groups in tables]),
    )


def _stack(schema: TableSchema, encoded_tables: list[bytes]) -> pa.Table:
    empty = schema.conform(schema.empty())
    tables = [parquet.decode(data, empty.column_names) for data in encoded_tables]
    return pa.concat_tables([empty, *tables], promote_options="permissive")


def _is_held_open(folder: Folder, path: str) -> bool:
    with suppress(FileNotFoundError):
        try:
            if folder.local:
                (folder.local / path).open("r+b").close()
        except PermissionError:
            return True
    return False


def write(
    folder: Folder,
    files: Files,
    outbox: Mapping[str, bytes],
    about: Mapping[str, Any],
    state: State,
) -> None:
    """Write the files, the manifest, the alerts and the state, in that order.

    If this is cut off, the state is still the old one, and the next update does it all again.
    """
    for path, data in files.items():
        if data is None:
            state.outputs.pop(path, None)
            if not _is_held_open(folder, path):
                folder.remove(path)
        elif "/" not in path:
            state.outputs[path] = sha256(data)
    events = sorted(state.events.values(), key=lambda event: -event.update)
    manifest = {
        "format_version": FORMAT_VERSION,
        "notice": NOTICE,
        "notice_ja": NOTICE.ja,
        "credits": [CREDIT],
        "versions": versions(),
        **about,
        "outputs": [{"path": path, "sha256": digest} for path, digest in state.outputs.items()],
        "shown": [event.event_id for event in shown_events(state)],
        "standing_alerts": state.raised,
        "events": [
            event.model_dump(mode="json")
            for number, event in enumerate(events)
            if event.summary or number < _MOST_EVENTS
        ],
    }
    written_last = {
        MANIFEST: json.dumps(manifest, ensure_ascii=False, indent=1).encode(),
        **outbox,
        STATE: state.model_dump_json().encode(),
    }
    contents = {path: data for path, data in files.items() if data is not None}
    folder.write_together(contents | written_last)
