"""Write `now/`: each file whole, then the manifest, and last the state that says it was done."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import PurePosixPath
from typing import Any

import pyarrow as pa

from georisk.core.language import Message
from georisk.core.problems import Problems
from georisk.core.schema import FORMAT_VERSION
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
    """A list that is open in Excel cannot be replaced, so the new one is then put beside it."""
    placed = {f"{event.folder}/{name}": data for name, data in files.items()}
    if not files:
        return placed
    placed |= {path: None for path in event.lists if path not in placed}
    event.lists = []
    for path in (PurePosixPath(event.folder, name) for name in LISTS if files[name]):
        free = path.with_stem(f"{path.stem}-{state.update}") if _held(folder, str(path)) else path
        placed[str(free)] = placed.pop(str(path))
        event.lists.append(str(free))
    return placed


def at_the_top(new: Files, folder: Folder, state: State, problems: Problems) -> Files:
    """The tables of the events on show, with the sheet and the lists of the first."""
    events = shown_events(state)
    shown = [(event.folder, event.update) for event in events]
    before, state.shown = state.shown, shown
    if shown == before and TABLE_FILES[0] in folder.names(""):
        return {}

    def content(path: str) -> bytes | None:
        return new[path] if path in new else folder.read(path)

    parts = [[content(f"{event.folder}/{name}") for name in TABLE_FILES] for event in events]
    parts = [part for part in parts if all(part)]
    files = dict(zip(TABLE_FILES, parts[0], strict=True)) if len(parts) == 1 else _joined(parts)
    for first in events[:1]:
        files |= {name: content(f"{first.folder}/{name}") for name in SHEETS.values()}
        files |= dict.fromkeys(LISTS)
        for name, path in zip(LISTS, first.lists, strict=False):
            files[name] = content(path)
    for name in (name for name in LISTS if _held(folder, name)):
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


def _joined(parts: list[list[Any]]) -> Files:
    def table(position: int, empty: pa.Table) -> pa.Table:
        own = (parquet.decode(part[position], empty.column_names) for part in parts)
        return pa.concat_tables([empty, *own], promote_options="permissive")

    schemas = enumerate((QUAKE, QUAKE_GROUPS))
    return table_files(*(table(n, schema.conform(schema.empty())) for n, schema in schemas))


def _held(folder: Folder, path: str) -> bool:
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
    """If this is cut off, the state is still the old one, and the next update does it again."""
    for path, data in files.items():
        if data is None:
            state.outputs.pop(path, None)
            if not _held(folder, path):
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
    last = {
        MANIFEST: json.dumps(manifest, ensure_ascii=False, indent=1).encode(),
        **outbox,
        STATE: state.model_dump_json().encode(),
    }
    folder.write_together({path: data for path, data in files.items() if data is not None} | last)
