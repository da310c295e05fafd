"""The logs that the sites name, from `layers` or from XML, as one table with every value filled."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import get_type_hints

import numpy as np
import pandas as pd

from georisk.core.language import Message, Phrase
from georisk.core.problems import InputError, Problem, Problems
from georisk.core.rows import ORIGIN, is_in
from georisk.ground.boreholes.delivery import Deliveries
from georisk.ground.boreholes.layers import Layer, layers_of, with_n_throughout
from georisk.ground.boreholes.log import Log, Position, hole_name, read_log
from georisk.ground.boreholes.water import Water
from georisk.ground.soil_names import soil_type
from georisk.ground.soils import SAND, SoilType
from georisk.models.kind import Context
from georisk.models.liquefaction.corrections import Corrections
from georisk.models.liquefaction.inputs import LAYER_COLUMNS
from georisk.models.liquefaction.soil_defaults import own_soils, with_defaults
from georisk.tables.files import SourceFile
from georisk.tables.table import read_table
from georisk.tables.text import identifier

_SAME_DEPTH_M = 0.005
# What only an XML log tells of a layer, as it stands for a layer from a table.
_NOT_IN_TABLES = {
    "test_depth_m": np.nan,
    "assumed": "",
    "old_age": "",
    "corrected": "",
    "n_assumed": False,
}


@dataclass
class Logs:
    """What was read of the logs. Each dictionary is by `borehole_id`."""

    layers: pd.DataFrame = field(default_factory=pd.DataFrame)  # a log's together, from the top
    water: dict[str, Water] = field(default_factory=dict)
    positions: dict[str, Position] = field(default_factory=dict)
    remarks: dict[str, list[Problem]] = field(default_factory=lambda: defaultdict(list))
    general: Problems = field(default_factory=Problems)  # on no log in particular


def sites_of_logs(inputs: Mapping[str, list[SourceFile]]) -> pd.DataFrame:
    """Return the cells of a register that has a site for each XML log."""
    files = Deliveries(inputs["boreholes"]).logs()
    if not files:
        message = Message(
            "boreholes-missing", "from_boreholes needs the XML logs; name their folder here"
        )
        raise InputError.at(message, "study.toml", column="assets.boreholes")
    cells = {
        "asset_id": list(map(identifier, files)),
        "name": list(map(hole_name, files.values())),
        "borehole_id": list(files),
    }
    return pd.DataFrame(cells, dtype=object).assign(
        source_file=[file.name for file in files.values()], source_row=1
    )


def read_logs(borehole_ids: list[str], context: Context) -> Logs:
    """Read the logs with these ids. A log with an error among its remarks has no layers."""
    soils = own_soils(context)
    logs = Logs()
    from_tables = _table_layers(borehole_ids, context.inputs["layers"], logs)
    ids_in_tables = set() if from_tables is None else _distinct_ids(from_tables)
    layers = _xml_layers(borehole_ids, ids_in_tables, context, soils, logs)
    if from_tables is not None:
        used = from_tables[is_in(from_tables["borehole_id"], borehole_ids)]
        layers = pd.concat([used, layers], ignore_index=True)
    layers = with_defaults(layers, soils, logs.remarks)
    faulty_ids = [
        borehole_id
        for borehole_id, remarks in logs.remarks.items()
        if any(remark.severity == "error" for remark in remarks)
    ]
    logs.layers = layers[~is_in(layers["borehole_id"], faulty_ids)].reset_index(drop=True)
    context.problems.extend(logs.general)
    return logs


def _distinct_ids(layers: pd.DataFrame) -> set[str]:
    return set(layers["borehole_id"].unique().tolist())


def _table_layers(
    borehole_ids: list[str], files: list[SourceFile], logs: Logs
) -> pd.DataFrame | None:
    """Return all the layers in the `layers` tables, or None if no such table could be read."""
    problems = Problems()
    names = [*(column.name for column in LAYER_COLUMNS), *ORIGIN, "invalid"]
    read = partial(read_table, columns=LAYER_COLUMNS, problems=problems, keep_invalid=True)
    tables = [table[names] for table in problems.each(read, files)]
    if not tables:
        logs.general.extend(problems)
        return None
    layers = pd.concat(tables).sort_values(["borehole_id", "top_m"], ignore_index=True)
    invalid = layers.pop("invalid")
    with_invalid_cell = layers["borehole_id"].isin(layers["borehole_id"][invalid])
    _check_depths(layers[~with_invalid_cell], problems)
    if any(problems):
        _lay_at_logs(problems, layers, set(borehole_ids), logs)
    return layers.assign(origin="given", **_NOT_IN_TABLES)


def _lay_at_logs(problems: Problems, layers: pd.DataFrame, used_ids: set[str], logs: Logs) -> None:
    """Make a bad layer the fault of the sites on its log, so that the others can still be run."""
    log_of_line = layers.set_index(list(ORIGIN))["borehole_id"].to_dict()
    for problem in problems:
        borehole_id = log_of_line.get((problem.file, problem.row))
        if borehole_id in used_ids:
            logs.remarks[borehole_id].append(problem)
        elif isinstance(borehole_id, str):  # no site uses this log
            logs.general.extend([replace(problem, severity="warning")])
        else:
            logs.general.extend([problem])


def _check_depths(layers: pd.DataFrame, problems: Problems) -> None:
    problems.error_at(
        layers[layers["bottom_m"] <= layers["top_m"]],
        "bottom_m",
        lambda row: Message(
            "layer-upside-down",
            "{bottom_m:g} is not below the layer's top, {top_m:g} m",
            bottom_m=row["bottom_m"],
            top_m=row["top_m"],
        ),
    )
    above_m = layers.groupby("borehole_id")["bottom_m"].shift(fill_value=0)
    problems.error_at(
        layers.assign(above_m=above_m)[(layers["top_m"] - above_m).abs() > _SAME_DEPTH_M],
        "top_m",
        lambda row: Message(
            "layer-gap",
            "{top_m:g} leaves a gap or an overlap (expected {above_m:g}: a log starts at 0, and "
            "each layer where the last one ends)",
            top_m=row["top_m"],
            above_m=row["above_m"],
        ),
    )


def _xml_layers(
    borehole_ids: list[str],
    ids_in_tables: set[str],
    context: Context,
    soils: dict[str, SoilType],
    logs: Logs,
) -> pd.DataFrame:
    """Return the layers of the logs that are in no table, and note the rest of each in `logs`."""

    @cache
    def class_of(soil: str) -> str:
        return (soil_type(soil, soils) or SAND).soil_class

    xml_files = context.inputs["boreholes"]
    deliveries = Deliveries(xml_files)
    corrections = Corrections(context)
    some_table_unread = bool(logs.general.errors)
    layers: list[Layer] = []
    owners: list[tuple[str, str]] = []  # each layer's log and file
    for borehole in borehole_ids:
        if borehole in ids_in_tables:
            if xml_files and (paths := deliveries.matches(borehole)):
                message = Message(
                    "log-named-twice",
                    '"{borehole}" is both in `layers` and the file {file}; rename one. To change '
                    "a few layers of that file, name the table as `corrections`",
                    borehole=borehole,
                    file=paths[0],
                )
                logs.remarks[borehole].append(Problem(message, column="borehole_id"))
            continue
        if some_table_unread and not deliveries.matches(borehole):
            continue  # it may well be in what could not be read, which is reported once
        try:
            file, test_list = deliveries.find(borehole, ids_in_tables)
            log = read_log(file, test_list)
        except InputError as error:
            logs.remarks[borehole] += error.problems
            continue
        for remark in log.remarks:
            logs.remarks[borehole].append(Problem(remark, file.name, severity="warning"))
        logs.positions[borehole] = log.position
        logs.water[borehole] = log.water
        if not log.tests:
            logs.remarks[borehole].append(Problem(_without_tests(log), file.name))
            continue
        corrected = corrections.apply(borehole, layers_of(log))
        layers += with_n_throughout(corrected, class_of, context.settings.untested_n_value)
        owners += [(borehole, file.name)] * (len(layers) - len(owners))
    corrections.warn_of_unused(set(borehole_ids) - ids_in_tables)
    if unused := deliveries.unused():
        logs.general.warn(
            Message(
                "log-unused",
                "no site uses this log or soil test list ({count} such in all); a list, STB0001 "
                "or STLIST, belongs beside its log BED0001 or in the delivery's TEST folder",
                count=len(unused),
            ),
            unused[0].name,
        )
    # Even an empty table has its types, or the layers joined to it would become slow objects.
    table = pd.DataFrame(layers, columns=Layer._fields).astype(get_type_hints(Layer))
    origins = pd.DataFrame(owners, columns=["borehole_id", "source_file"], dtype="str")
    return table.join(origins).assign(source_row=np.nan, origin="measured")


def _without_tests(log: Log) -> Message:
    """Return the error for a log that has no penetration test, with the depth of any rock."""
    rock: str = ""
    top_m = 0.0
    for stratum in log.strata:
        soil = soil_type(stratum.soil, {})
        if soil and soil.soil_class == "rock":
            rock = Phrase(" (rock from {depth_m:g} m)", depth_m=top_m)
            break
        top_m = stratum.bottom_m
    return Message(
        "log-no-spt",
        "has no standard penetration test{rock}; choose another log, or give it in `layers`",
        rock=rock,
    )
