"""What one asset's page holds, beside its line of the ranking."""

import warnings
from typing import Any

import pyarrow as pa

from georisk.core.problems import RunError
from georisk.core.rows import AS_IS, CARRIED
from georisk.models.kind import AssetKind, AssetResult
from georisk.report import plots
from georisk.report.figures import in_both_languages
from georisk.report.packing import records, with_japanese
from georisk.results.assets import life_cycle_of
from georisk.results.stored import StoredRun
from georisk.study.columns import register_columns
from georisk.tables.assumed import assumptions_of

LISTED_EVENTS = 10


def basis_content(narrowed: StoredRun, kind: AssetKind, asset: AssetResult) -> dict[str, Any]:
    """Return where an asset's figures come from. `narrowed` is the run with that asset alone."""
    site = _as_is(narrowed.arrow("sites"))
    curves = narrowed.arrow("curves", ["hazard_id", "measure", "source_file"]).to_pylist()
    file_of_curve = {
        (curve["hazard_id"], curve["measure"]): curve["source_file"] for curve in curves
    }
    return {
        "register": _register(kind, _as_is(narrowed.arrow(f"rows:{kind.name}")), asset),
        "site": site | {"curve_file": file_of_curve[site["hazard_id"], site["source_measure"]]},
        "alternatives": records(narrowed.arrow("alternatives")),
    }


def _as_is(table: pa.Table) -> dict[str, Any]:
    return next(row for row in records(table) if row["option"] == AS_IS)


def _register(kind: AssetKind, line: dict[str, Any], asset: AssetResult) -> dict[str, Any]:
    """Return the asset's row of its register, with the defaults that were filled in."""
    declared = {column.name for column in register_columns(kind)}
    failure_states = line["failure"].split(",")
    assumptions = [assumption._asdict() for assumption in assumptions_of(asset.rows.iloc[0])]
    return {
        "file": line["source_file"],
        "row": line["source_row"],
        "failure": [
            kind.extras.state_labels.get(state, (state, state)) for state in failure_states
        ],
        "assumed": with_japanese(assumptions, "value", "source"),
        "cells": [
            [name.removeprefix(CARRIED), value]
            for name, value in line.items()
            if (name in declared or name.startswith(CARRIED))
            and isinstance(value, str | int | float)
        ],
    }


def curves_content(kind: AssetKind, asset: AssetResult) -> dict[str, Any]:
    """Return the curves, event tree, options and earthquakes that an asset of any kind has."""
    return {
        "curves": in_both_languages(plots.asset_charts(kind, asset)),
        "outcomes": records(asset.table("outcomes")),
        **_options(asset),
        **_earthquakes(asset),
    }


def _options(asset: AssetResult) -> dict[str, Any]:
    options = asset.table("options")
    if options.empty:
        return {"options": [], "life_cycle": [], "crossings": []}
    costs, crossings = life_cycle_of(asset)
    return {
        "options": records(options),
        "life_cycle": in_both_languages([plots.life_cycle_chart(asset, costs, crossings)]),
        "crossings": records(crossings),
    }


def _earthquakes(asset: AssetResult) -> dict[str, Any]:
    events = asset.table("events")
    if events.empty:
        return {"events": [], "event_chart": []}
    return {
        "events": records(events.nlargest(LISTED_EVENTS, "annual_loss_yen")),
        "events_yen": float(asset.table("event_shares")["annual_loss_yen"].sum()),
        "event_chart": in_both_languages([plots.event_risk_chart(events)]),
    }


def own_charts(kind: AssetKind, asset: AssetResult) -> dict[str, Any]:
    """Return the charts that only this kind of asset has, or why they could not be drawn."""
    try:
        charts = kind.extras.charts(asset) if kind.extras.charts else []
        return {"own_charts": in_both_languages(charts), "fault": None}
    except (RunError, OSError, MemoryError):
        raise  # these may pass, so a page without its plots must not be stored
    except Exception as error:  # a missing plot must not hold back a whole run's figures
        fault = f"{type(error).__name__}: {error}"
        asset_id = asset.rows["asset_id"].iloc[0]
        warnings.warn(f"the report lacks some plots of {asset_id!r}: {fault}", stacklevel=1)
        return {"own_charts": [], "fault": fault}
