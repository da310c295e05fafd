"""The logs that the sites name, from `layers` or from XML, as one table with every value filled."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial

import pandas as pd

from georisk.core.language import Message, Phrase
from georisk.core.problems import InputError, Problem, Problems
from georisk.core.rows import ORIGIN, is_in
from georisk.ground.boreholes.delivery import Deliveries
from georisk.ground.boreholes.layers import Layer, layers_of, with_n_throughout
from georisk.ground.boreholes.log import Log, Position, read_log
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


@dataclass
class Logs:
    """Each dictionary is by `borehole_id`."""

    layers: pd.DataFrame = field(default_factory=pd.DataFrame)  # a log's together, from the top
    water: dict[str, Water] = field(default_factory=dict)
    positions: dict[str, Position] = field(default_factory=dict)
    remarks: dict[str, list[Problem]] = field(default_factory=lambda: defaultdict(list))
    general: Problems = field(default_factory=Problems)  # on no log in particular


def sites_of_logs(inputs: Mapping[str, list[SourceFile]]) -> pd.DataFrame:
    """The cells of a register that has a site for each XML log."""
    files = Deliveries(inputs["boreholes"]).logs()
    if not files:
        message = Message(
            "boreholes-missing", "from_boreholes needs the XML logs; name their folder here"
        )
        raise InputError.at(message, "study.toml", column="assets.boreholes")
    cells = {"asset_id": list(map(identifier, files)), "borehole_id": list(files)}
    return pd.DataFrame(cells, dtype=object).assign(
        source_file=[file.name for file in files.values()], source_row=1
    )


def read_logs(ids: list[str], context: Context) -> Logs:
    """A log with an error among its remarks has no layers."""
    soils, logs = own_soils(context), Logs()
    listed = _listed_layers(ids, context.inputs["layers"], logs)
    logged = _xml_layers(ids, set(listed["borehole_id"].unique()), context, soils, logs)
    listed = listed[is_in(listed["borehole_id"], ids)]
    layers = pd.concat([listed, logged], ignore_index=True).astype({"borehole_id": "str"})
    layers = with_defaults(layers, soils, logs.remarks)
    faulty = [
        borehole
        for borehole, remarks in logs.remarks.items()
        if any(remark.severity == "error" for remark in remarks)
    ]
    logs.layers = layers[~layers["borehole_id"].isin(faulty)].reset_index(drop=True)
    context.problems.extend(logs.general)
    return logs


def _listed_layers(ids: list[str], files: list[SourceFile], logs: Logs) -> pd.DataFrame:
    in_table = Problems()
    names = [*(column.name for column in LAYER_COLUMNS), *ORIGIN, "invalid"]
    read = partial(read_table, columns=LAYER_COLUMNS, problems=in_table, keep_invalid=True)
    tables = [table[names] for table in in_table.each(read, files)]
    if not tables:
        logs.general.extend(in_table)
        return pd.DataFrame({name: [] for name in ("borehole_id", "source_row")})
    layers = pd.concat(tables).sort_values(["borehole_id", "top_m"], ignore_index=True)
    sound = layers[~layers["borehole_id"].isin(layers.loc[layers.pop("invalid"), "borehole_id"])]
    _check_depths(sound, in_table)

    # A bad layer is the fault of the sites that stand on it, so that the others can still be run.
    wanted = set(ids)
    owners = layers.set_index(list(ORIGIN))["borehole_id"].to_dict() if any(in_table) else {}
    for problem in in_table:
        owner = owners.get((problem.file, problem.row))
        if owner in wanted:
            logs.remarks[owner].append(problem)
        else:
            unused = isinstance(owner, str)
            logs.general.extend([replace(problem, severity="warning") if unused else problem])
    return layers.assign(origin="given")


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
    ids: list[str], listed: set[str], context: Context, soils: dict[str, SoilType], logs: Logs
) -> pd.DataFrame:
    @cache
    def class_of(soil: str) -> str:
        return (soil_type(soil, soils) or SAND).soil_class

    deliveries, corrections = Deliveries(context.inputs["boreholes"]), Corrections(context)
    unread = bool(logs.general.errors)
    layers: list[Layer] = []
    owners: list[tuple[str, str]] = []
    for borehole in ids:
        if borehole in listed:
            if paths := deliveries.matches(borehole):
                message = Message(
                    "log-named-twice",
                    '"{borehole}" is both in `layers` and the file {file}; rename one. To change '
                    "a few layers of that file, name the table as `corrections`",
                    borehole=borehole,
                    file=paths[0],
                )
                logs.remarks[borehole].append(Problem(message, column="borehole_id"))
            continue
        if unread and not deliveries.matches(borehole):
            continue  # it may well be in what could not be read, which is reported once
        try:
            file, test_list = deliveries.find(borehole, listed)
            log = read_log(file, test_list)
        except InputError as error:
            logs.remarks[borehole] += error.problems
            continue
        logs.remarks[borehole] += [Problem(r, file.name, severity="warning") for r in log.remarks]
        logs.positions[borehole], logs.water[borehole] = log.position, log.water
        if not log.tests:
            logs.remarks[borehole].append(Problem(_without_tests(log), file.name))
            continue
        own = corrections.applied(borehole, layers_of(log))
        own = with_n_throughout(own, class_of, context.settings.untested_n_value)
        layers += own
        owners += [(borehole, file.name)] * len(own)
    corrections.warn_of_others(set(ids) - listed)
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
    table = pd.DataFrame(layers, columns=Layer._fields)
    table = table.astype({n: t for n, t in Layer.__annotations__.items() if t is float})
    owned = pd.DataFrame(owners, columns=["borehole_id", "source_file"])
    return table.join(owned).assign(origin="measured")


def _without_tests(log: Log) -> Message:
    types = [soil_type(stratum.soil, {}) for stratum in log.strata]
    tops_m = [0.0, *(stratum.bottom_m for stratum in log.strata)]
    rock_m = [top for top, t in zip(tops_m, types, strict=False) if t and t.soil_class == "rock"]
    rock = Phrase(" (rock from {depth_m:g} m)", depth_m=rock_m[0]) if rock_m else ""
    return Message(
        "log-no-spt",
        "has no standard penetration test{rock}; choose another log, or give it in `layers`",
        rock=rock,
    )
