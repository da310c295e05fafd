"""Check the sites and attach to each its ground, so that fragility needs no file."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.core.language import Message, Phrase
from georisk.core.problems import InputError, Problem, Problems, suggestion
from georisk.core.rows import AS_IS, REGISTER, as_it_stands, is_in
from georisk.ground.boreholes.layers import FAR_FROM_TEST_M
from georisk.ground.boreholes.water import Water
from georisk.models.kind import BY_ADDRESS, PLACE_LOG_SD, Context
from georisk.models.liquefaction import ground, review
from georisk.models.liquefaction.code_errors import with_code_errors
from georisk.models.liquefaction.codes import port
from georisk.models.liquefaction.fragility import states_with
from georisk.models.liquefaction.inputs import LOSS_COLUMNS, has_own_loss
from georisk.models.liquefaction.logs import Logs, read_logs
from georisk.models.liquefaction.soil_defaults import UNKNOWN_SOILS, unknown_soils
from georisk.site import avs30
from georisk.tables.assumed import Assumption, assume, unmarked
from georisk.tables.files import SourceFile
from georisk.tables.table import read_table
from georisk.tables.text import plain

_EMPTY = np.zeros(0)
_NONE_IN_LAYERS = Phrase("`layers` holds none")
_MOST_LAYERS = 512  # above 20 m; each takes three dimensions of the draws


def prepare(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    """Return the rows with all that the model reads, and store the tables of their layers."""
    problems = context.problems
    logs = read_logs(rows["borehole_id"].dropna().unique().tolist(), context)
    _pass_on_remarks(rows, logs, problems)
    plain_names = {name: plain(name).lower() for name in rows["code"].dropna().unique()}
    rows = rows.assign(code=rows["code"].map(plain_names).astype("str"))
    _check_codes(rows, context)
    _check_improvement(rows, problems)
    rows = _with_ground(rows, logs, problems)
    rows = _with_evidence(rows, logs)
    rows = _with_water(rows, logs, problems)
    rows = _with_position(rows, logs, problems)
    rows = _with_avs30(rows, logs, problems)
    rows = rows.assign(
        least_n_value=float(context.settings.least_n_value),
        loss_points=_loss_points(rows, context),
        port_lines=_port_lines(rows, context),
        states=",".join(states_with(context.settings.failure_pl)),
        failure=f"pl{context.settings.failure_pl}",
    )
    rows = with_code_errors(_with_foundation(rows, context), context.settings.code_bias)
    usable = (
        (rows["option"] == AS_IS)
        & _has_ground(rows)
        & rows["water_table_m"].notna()
        & rows["code"].isin(context.settings.all_codes)
    )
    context.tables[review.BOREHOLES.name] = review.review(rows[usable], logs.layers, context)
    context.tables[UNKNOWN_SOILS.name] = unknown_soils(logs.layers)
    return rows


def _pass_on_remarks(rows: pd.DataFrame, logs: Logs, problems: Problems) -> None:
    """Report what is wrong with a log for each site that stands on it."""
    remarked = [borehole for borehole, remarks in logs.remarks.items() if remarks]
    users = rows[rows["borehole_id"].isin(remarked)]
    for row in _first_of_each(users, "borehole_id").itertuples():
        cell = {"file": row.source_file, "row": int(row.source_row), "column": "borehole_id"}
        for remark in logs.remarks[row.borehole_id]:
            placed = remark if remark.file else replace(remark, **cell)
            problems.extend([replace(placed, asset_id=row.asset_id, option=row.option)])


def _first_of_each(rows: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """Return the rows, less the options that only repeat what their asset has in these columns."""
    as_is_first = rows.sort_values("option", key=lambda option: option != AS_IS, kind="stable")
    return as_is_first.drop_duplicates(["asset_id", *columns])


def _has_ground(rows: pd.DataFrame) -> pd.Series:
    return rows["ground"].map(len) > 0


def _check_codes(rows: pd.DataFrame, context: Context) -> None:
    codes = context.settings.all_codes
    context.problems.error_at(
        _first_of_each(rows[rows["code"].notna() & ~rows["code"].isin(codes)], "code"),
        "code",
        lambda row: Message(
            "choice-unknown",
            '"{cell:.60}" is unknown{hint}',
            cell=row["code"],
            hint=suggestion(row["code"], codes),
        ),
    )


def _check_improvement(rows: pd.DataFrame, problems: Problems) -> None:
    pair = ("improved_depth_m", "improved_n_value")
    for blank, filled in (pair, pair[::-1]):
        problems.error_at(
            _first_of_each(rows[rows[blank].isna() & (rows[filled] > 0)], filled),
            blank,
            Message(
                "blank-improvement",
                "is blank; ground improvement needs it as well as {filled}",
                filled=filled,
            ),
        )


def _with_ground(rows: pd.DataFrame, logs: Logs, problems: Problems) -> pd.DataFrame:
    """Add `ground`: the values of the layers of each row's log, as `ground.Layers` has them."""
    values = np.column_stack(review.logged_values(logs.layers))
    within_reach = (logs.layers["top_m"] < ground.DEPTH_LIMIT_M).to_numpy()
    values = values[within_reach]
    log_of_layer, borehole_ids = pd.factorize(logs.layers["borehole_id"][within_reach])
    starts = np.searchsorted(log_of_layer, np.arange(len(borehole_ids) + 1)).tolist()
    ground_of_log = {
        borehole_id: values[start:stop].ravel()
        for borehole_id, (start, stop) in zip(borehole_ids.tolist(), pairwise(starts), strict=True)
    }
    grounds = [ground_of_log.get(key, _EMPTY) for key in rows["borehole_id"].tolist()]
    layer_counts = np.array(list(map(len, grounds))) // len(ground.Layers._fields)
    problems.error_at(
        rows[layer_counts > _MOST_LAYERS],
        "borehole_id",
        Message(
            "log-too-many-layers",
            "its log has over {limit} layers above 20 m, the limit; merge thin layers",
            limit=_MOST_LAYERS,
        ),
    )
    return rows.assign(ground=_array_column(grounds))


def _with_evidence(rows: pd.DataFrame, logs: Logs) -> pd.DataFrame:
    """Mark as unsurveyed each site that has much sand or gravel of an assumed N."""
    layers = logs.layers[logs.layers["n_assumed"]]
    layers = layers[layers["soil_class"].isin(["sand", "gravel"])]
    thickness_m = (layers["bottom_m"].clip(upper=ground.DEPTH_LIMIT_M) - layers["top_m"]).clip(0)
    assumed_m = rows["borehole_id"].map(thickness_m.groupby(layers["borehole_id"]).sum())
    return rows.assign(evidence=pd.Series(REGISTER, rows.index).where(assumed_m > FAR_FROM_TEST_M))


def _with_water(rows: pd.DataFrame, logs: Logs, problems: Problems) -> pd.DataFrame:
    """Fill a blank water table from the log, a dry hole or the fallback, and say which it was."""
    blank = rows["water_table_m"].isna()
    water = pd.DataFrame(list(logs.water.values()), index=list(logs.water), columns=Water._fields)
    logged = water.reindex(rows["borehole_id"].astype(object)).set_axis(rows.index)
    rows = rows.assign(water_table_m=rows["water_table_m"].fillna(logged["depth_m"].astype(float)))

    dry_to_m = logged["dry_to_m"].astype(float)
    dry = rows["water_table_m"].isna() & dry_to_m.notna() & (rows["dry_hole"] == "dry")
    below_log = Assumption("water_table_m", Phrase("below the log's end"), "dry_hole")
    rows = assume(rows, dry, below_log, dry_to_m)

    fallen_back = rows["water_table_m"].isna() & rows["fallback_water_table_m"].notna()
    fallback = Assumption(
        "water_table_m", "fallback_water_table_m", Phrase("the log has no water level")
    )
    rows = assume(rows, fallen_back, fallback, rows["fallback_water_table_m"])

    left_to_log = rows.assign(is_dry=dry_to_m.notna())[blank & _has_ground(rows)]
    _check_logged_water(_first_of_each(left_to_log, "borehole_id"), logs, problems)

    reason = logged["source"].fillna(str(_NONE_IN_LAYERS))
    source = reason.mask(dry, "a dry hole").mask(fallen_back, "fallback_water_table_m: " + reason)
    return rows.assign(
        water_source=source.where(blank, "given"), tested_water_table_m=_tested_water_table_m(rows)
    )


def _tested_water_table_m(rows: pd.DataFrame) -> pd.Series:
    """Return the water table under which each row's N holds: its asset's, on the same log.

    Draining sand does not loosen it. Were its N normalised by the new, higher stress, it would.
    """
    standing_m = rows["water_table_m"].where(rows["option"] == AS_IS)
    on_same_log_m = standing_m.groupby([rows["asset_id"], rows["borehole_id"]]).transform("first")
    return on_same_log_m.fillna(rows["water_table_m"])


def _check_logged_water(rows: pd.DataFrame, logs: Logs, problems: Problems) -> None:
    """Report where these rows, which give no water table, get none or a suspect one."""

    def why_none(row: dict[str, Any]) -> str:
        water = logs.water.get(row["borehole_id"])
        return water.source if water else _NONE_IN_LAYERS

    suspect = {key: water.suspicion for key, water in logs.water.items() if water.suspicion}
    problems.error_at(
        rows[rows["water_table_m"].isna()],
        "water_table_m",
        lambda row: (
            Message(
                "blank-water-table",
                "is blank, and log {borehole_id} gives no water level ({reason}); give the depth, "
                "or 0 for ground under open water; or give fallback_water_table_m",
                borehole_id=row["borehole_id"],
                reason=why_none(row),
            )
            + (Phrase(', or dry_hole = "dry"') if row["is_dry"] else "")
        ),
    )
    problems.warn_at(
        rows[is_in(rows["borehole_id"], suspect)],
        "water_table_m",
        lambda row: (
            Phrase("comes from log {borehole_id}: ", borehole_id=row["borehole_id"])
            + suspect[row["borehole_id"]]
        ),
    )


def _with_position(rows: pd.DataFrame, logs: Logs, problems: Problems) -> pd.DataFrame:
    """Fill a blank position from the log. An option stays with its asset, whatever its log."""
    if BY_ADDRESS.mark in rows:  # a log's own position is the better
        placed_logs = [key for key, position in logs.positions.items() if position.in_jgd()]
        has_better = rows[BY_ADDRESS.mark] & as_it_stands(rows, rows["borehole_id"]).isin(
            placed_logs
        )
        rows = unmarked(rows, has_better, BY_ADDRESS.column)
        rows.loc[has_better, ["lat", "lon", PLACE_LOG_SD]] = np.nan, np.nan, 0.0
    unplaced = rows["lat"].isna() & rows["lon"].isna()
    sites = rows[unplaced & (rows["option"] == AS_IS) & rows["borehole_id"].isin(logs.positions)]
    if sites.empty:
        return rows
    degrees = [logs.positions[key].in_jgd() or (np.nan, np.nan) for key in sites["borehole_id"]]
    places = pd.DataFrame(degrees, index=sites["asset_id"], columns=["lat", "lon"])
    problems.error_at(
        sites[places["lat"].isna().to_numpy() & sites["hazard_id"].isna()],
        "lat",
        Message(
            "blank-position",
            "is blank, and the log has no position in Japan on a stated datum; give lat and lon",
        ),
    )
    places = places[~places.index.duplicated()]
    return rows.assign(
        **{axis: rows[axis].mask(unplaced, rows["asset_id"].map(places[axis])) for axis in places}
    )


def _with_avs30(rows: pd.DataFrame, logs: Logs, problems: Problems) -> pd.DataFrame:
    """Fill `avs30_m_s` from the log's N values, where a row asks for that."""
    wanted = (rows["avs30_from_log"] == "yes") & _has_ground(rows)
    if not wanted.any():
        return rows
    stated = rows["arv"].notna() | rows["avs30_m_s"].notna()
    problems.error_at(
        _first_of_each(rows[wanted & stated]),
        "avs30_from_log",
        Message("avs30-twice", "is yes, but `arv` or `avs30_m_s` is given too; keep one of them"),
    )
    end_m = rows["borehole_id"].map(logs.layers.groupby("borehole_id")["bottom_m"].max())
    problems.error_at(
        _first_of_each(rows[wanted & (end_m < avs30.SHORTEST_LOG_M)], "borehole_id"),
        "avs30_from_log",
        Message(
            "avs30-log-short",
            "is yes, but the log is shorter than {shortest_log_m:g} m, too little for AVS30",
            shortest_log_m=avs30.SHORTEST_LOG_M,
        ),
    )
    sources = [
        f"N values of {key}" + (f", continued below {end:g} m" if end < avs30.DEPTH_M else "")
        for key, end in zip(rows["borehole_id"], end_m, strict=True)
    ]
    estimates = rows["borehole_id"].map(avs30.from_layers(logs.layers))
    return rows.assign(
        avs30_m_s=rows["avs30_m_s"].mask(wanted, estimates),
        avs30_source=pd.Series(sources, rows.index).where(wanted, rows.get("avs30_source")),
    )


def _with_foundation(rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    """Add `settles_on`: the foundation where loss comes from settlement, and else empty."""
    settles = ~has_own_loss(rows) & (context.settings.loss_from == "settlement")
    context.problems.warn_at(
        rows[settles != as_it_stands(rows, settles).fillna(settles)],
        "loss_table",
        Message(
            "option-other-loss",
            "the site's loss comes from settlement and this option's does not, so the benefit "
            "is unreliable; give both the same",
        ),
    )
    shallow = Assumption("foundation", "shallow", Phrase("assumption, the costlier of the two"))
    rows = assume(rows, settles & rows["foundation"].isna(), shallow, "shallow")
    return rows.assign(settles_on=rows["foundation"].where(settles, ""))


def _loss_points(rows: pd.DataFrame, context: Context) -> np.ndarray:
    """Return the points of each row's loss table, or none if it has no such table."""
    tables: dict[str, Floats] = {}
    for path, users in rows.groupby("loss_table"):
        try:
            tables[path] = _read_loss_table(context.files.file(path))
        except InputError as error:
            context.problems.extend(
                replace(problem, asset_id=row.asset_id, option=row.option)
                for row in _first_of_each(users).itertuples()
                for problem in error.problems
            )
    return _array_column([tables.get(path, _EMPTY) for path in rows["loss_table"].tolist()])


def _read_loss_table(file: SourceFile) -> Floats:
    """Return pairs of P_L and K, end to end, starting from no loss at P_L = 0."""
    problems = Problems()
    table = read_table(file, LOSS_COLUMNS, problems).sort_values("pl")
    problems.error_at(
        table[table["pl"].duplicated()], "pl", Message("given-twice", "is given twice")
    )
    problems.error_at(
        table[table["loss_ratio"].diff() < 0],
        "loss_ratio",
        Message("loss-table-falls", "falls as P_L rises; it can only rise"),
    )
    problems.error_at(
        table[(table["pl"] == 0) & (table["loss_ratio"] > 0)],
        "loss_ratio",
        Message(
            "loss-table-at-zero",
            "must be 0 at P_L = 0, or the site would suffer loss without an earthquake",
        ),
    )
    table = table[table["pl"] > 0]
    if table.empty and not problems.errors:
        problems.extend(
            [Problem(Message("loss-table-empty", "needs a row with P_L above 0"), file.name)]
        )
    problems.raise_errors()
    return np.concatenate([[0.0, 0.0], table[["pl", "loss_ratio"]].to_numpy().ravel()])


def _port_lines(rows: pd.DataFrame, context: Context) -> np.ndarray:
    """Return the port chart for every row, so that any site can be judged by the port codes."""
    codes = context.settings.all_codes
    names = [name for name, code in codes.items() if isinstance(code, port.PortCode)]
    users = _first_of_each(rows[rows["code"].isin(names)], "code")
    lines = _EMPTY
    if context.settings.port_chart:
        with context.problems.collecting():
            lines = port.read_chart(context.files.file(context.settings.port_chart)).packed()
        message = Message(
            "port-code-unchecked", "its equivalent N has not been checked against the port standard"
        )
        context.problems.warn_at(users, "code", message)
    else:
        message = Message(
            "port-chart-missing",
            "needs the port chart; name its table as liquefaction.port_chart in the study",
        )
        context.problems.error_at(users, "code", message)
    return _array_column([lines] * len(rows))


def _array_column(arrays: Iterable[Floats]) -> np.ndarray:
    """Return a column with an array in each cell, even where all have one length."""
    return np.fromiter(arrays, dtype=object)
