"""The current stage: each asset that follows the rain, at its station's latest reading."""

from dataclasses import dataclass

import pandas as pd

from georisk.core.problems import Problems
from georisk.core.settings import Settings
from georisk.decide.current import (
    CURRENT,
    STATION_COLUMNS,
    current_conditions,
    with_staleness,
    with_stations,
)
from georisk.models.registry import KINDS
from georisk.stages.references import Inputs
from georisk.stages.run import Run
from georisk.stages.tables import EncodedTables, encoded, problems_in
from georisk.store.cache import Entry, StoredTable


@dataclass(frozen=True)
class _KindInputs:
    """All that is read of one kind, so that no other kind and no hazard curve is in the key."""

    kind: str
    settings: Settings
    rows: StoredTable
    locations: dict[str, list[str]]  # `STATION_COLUMNS` of its usable assets


def compute_current(run: Run, inputs: Inputs) -> Entry:
    """Return the current conditions, or nothing if no kind of the study follows the rain."""
    kinds = [kind for kind in inputs.assets.tables if KINDS[kind].extras.current]
    if not kinds:
        return {}
    with run.stage("current"):
        recent_rain = inputs.hazard["recent_rain"]
        has_rain = len(recent_rain.arrow(["station"])) > 0
        kind_inputs = [_kind_inputs(run, inputs, kind) for kind in kinds] if has_rain else []
        entry = run.cached("current", _current, kind_inputs, recent_rain)
        if "current" not in entry:
            return entry
        problems = Problems(problems_in([entry]))
        frames = {"current": with_staleness(entry["current"].frame(), problems)}
        return run.keep("current", encoded(frames, [CURRENT], problems))


def _kind_inputs(run: Run, inputs: Inputs, kind: str) -> _KindInputs:
    rows = inputs.assets.tables[kind]
    usable = inputs.assets.as_they_stand(rows.frame(["asset_id", "option"]))
    locations = usable.merge(inputs.locations["locations"].frame(STATION_COLUMNS))
    return _KindInputs(kind, run.settings.of_kind(kind), rows, locations.to_dict("list"))


def _current(kind_inputs: list[_KindInputs], recent_rain: StoredTable) -> EncodedTables:
    problems, tables = Problems(), []
    for inputs in kind_inputs:
        rows = with_stations(inputs.rows.frame(), pd.DataFrame(inputs.locations, dtype="str"))
        kind = KINDS[inputs.kind]
        table = current_conditions(kind, rows, recent_rain.frame(), inputs.settings, problems)
        if table is not None:
            tables.append(table)
    return encoded({"current": pd.concat(tables)} if tables else {}, [CURRENT], problems)
