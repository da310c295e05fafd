"""The current stage: each kind that follows observations, at the latest of them."""

import pandas as pd

from georisk.core.problems import Problems
from georisk.core.settings import Settings
from georisk.decide.current import CURRENT, aged, current_losses
from georisk.models.registry import KINDS
from georisk.stages.references import Inputs, hazard_frames
from georisk.stages.run import Run
from georisk.stages.tables import EncodedTables, encoded, problems_in
from georisk.store.cache import Entry


def compute_current(run: Run, inputs: Inputs) -> Entry:
    """Empty unless the study has such a kind."""
    kinds = [kind for kind in inputs.assets.tables if KINDS[kind].extras.current]
    if not kinds:
        return {}
    with run.stage("current"):
        entry = run.cached("current", _current, inputs, {k: run.settings.of_kind(k) for k in kinds})
        if "current" not in entry:
            return entry
        problems = Problems(problems_in([entry]))
        frames = {"current": aged(entry["current"].frame(), problems)}
        return run.keep("current", encoded(frames, [CURRENT], problems))


def _current(inputs: Inputs, by_kind: dict[str, Settings]) -> EncodedTables:
    problems, parts, hazard = Problems(), [], hazard_frames(inputs.hazard)
    located = inputs.locations["locations"].frame(["asset_id", "option", "station"])
    for kind, settings in by_kind.items():
        rows = inputs.assets.as_they_stand(inputs.assets.tables[kind].frame())
        rows = rows.drop(columns="station", errors="ignore").merge(located)
        observe = KINDS[kind].extras.current
        if len(rows) and observe and (now := observe(rows, hazard, settings, problems)):
            parts.append(current_losses(rows, now))
    return encoded({"current": pd.concat(parts)} if parts else {}, [CURRENT], problems)
