"""Read one kind's register and options into rows that its model can use."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from georisk.core.language import Message
from georisk.core.mesh import mesh_codes
from georisk.core.problems import Problems
from georisk.core.rows import AS_IS, ORIGIN, REGISTER, SURVEY, is_in, row_digests, skipped
from georisk.loss.curves import YEARS_STOOD
from georisk.loss.fragility import encode_ladders
from georisk.models.kind import AssetKind, Context
from georisk.models.registry import KINDS
from georisk.models.uncertainty import LOG_SDS, with_uncertainty
from georisk.site.avs30 import from_landform
from georisk.site.locate import PLACING_COLUMNS
from georisk.study.columns import register_columns
from georisk.study.faulty import FAULTY, with_bad_cells_blank, without_echoes
from georisk.study.idle import warn_of_idle_cells
from georisk.study.load import KindStudy
from georisk.study.options import OPTION_COSTS, read_options, standard_options
from georisk.study.positions import in_japan, with_sound_coordinates
from georisk.study.registers import Registers, asset_files, read_registers
from georisk.study.trees import attach_trees
from georisk.tables.assumed import FROM_STUDY, assumed_in, joined
from georisk.tables.files import StudyFiles

FRAGILITY_DIGEST, LOSS_DIGEST = "fragility_digest", "loss_digest"
WORTH = "worth"  # an asset's largest amount of yen, by which problems are put in order


@dataclass(frozen=True)
class Register:
    ids: pd.DataFrame  # every asset given, usable or not: `asset_id` and its origin
    rows: pd.DataFrame
    faulty_rows: pd.DataFrame  # what places the assets that a bad cell keeps out of `rows`
    option_costs: pd.DataFrame
    tables: dict[str, pd.DataFrame]  # the kind's own
    digested: dict[str, list[str]]  # the columns of `rows` that each column of hashes covers


def read_register(study: KindStudy, files: StudyFiles, problems: Problems) -> Register | None:
    """None if no table of this kind could be read."""
    kind = KINDS[study.kind]
    inputs = {key: asset_files(files, key, own, problems) for key, own in study.sources.items()}
    registers = read_registers(study, inputs, problems)
    if not registers.tables:
        return None
    assets = joined(registers.tables).assign(option=AS_IS)
    ids = assets[["asset_id", *ORIGIN]].dropna()
    # Repeats are reported for the study as a whole, with those across kinds.
    assets["invalid"] |= assets["asset_id"].duplicated(keep=False)
    context = Context(study.settings, inputs, files, Problems())
    by_rule: list[pd.DataFrame] = []
    if study.rules and (prepared := _as_rules_see(kind, assets, context)) is not None:
        assets, by_rule = standard_options(study, assets, prepared, problems)
    option_rows, costs = read_options(kind, assets, inputs["options"], by_rule, problems)
    rows = joined([assets, option_rows])
    rows = rows[~rows.pop("invalid")]
    # A fixed order, so that nothing later can depend on the order of the user's rows.
    order = np.lexsort([rows["option"], rows["option"] != AS_IS, rows["asset_id"]])
    rows = with_sound_coordinates(rows.iloc[order].reset_index(drop=True), problems)
    left_out = assets[~is_in(assets["asset_id"], rows["asset_id"])]
    faulty = _checked_further(kind, left_out, replace(context, tables={}), registers, problems)
    rows = rows.drop(columns=FAULTY)
    register = Register(ids, rows.iloc[:0], faulty, OPTION_COSTS.empty(), {}, {})
    if len(rows):
        warn_of_idle_cells(kind, rows, study, problems)
        with context.problems.collecting():
            rows, digested = _prepared(kind, rows, context)
            register = Register(ids, rows, faulty, costs, context.tables, digested)
    problems.extend(map(registers.explained, context.problems))
    registers.warn_of_unread(register.digested.get(LOSS_DIGEST, ()), problems)
    return register


def _as_rules_see(kind: AssetKind, assets: pd.DataFrame, context: Context) -> pd.DataFrame | None:
    """With what is assumed for them filled in. What is wrong with them is reported later."""
    aside = replace(context, problems=Problems(), tables={})
    if len(usable := assets[~assets["invalid"]].drop(columns=["invalid", FAULTY])):
        with aside.problems.collecting():
            rows = _described(kind, with_sound_coordinates(usable, aside.problems), aside)
            return rows[~skipped(rows, aside.problems.errors)]
    return None


def _checked_further(
    kind: AssetKind,
    assets: pd.DataFrame,
    context: Context,
    registers: Registers,
    problems: Problems,
) -> pd.DataFrame:
    """Only their errors count: a warning or a table might rest on a bad cell."""
    own, placed = Problems(), pd.DataFrame()
    assets = assets.dropna(subset="asset_id").drop_duplicates("asset_id", keep=False)
    if len(assets):
        assets = with_bad_cells_blank(assets, problems.errors, register_columns(kind))
        assets = with_sound_coordinates(assets.drop(columns="invalid"), own)
    if len(assets):
        with own.collecting():
            prepared, _ = _prepared(kind, assets, replace(context, problems=own))
            placed = prepared.filter([*PLACING_COLUMNS, FAULTY, WORTH])
    problems.extend(map(registers.explained, without_echoes(own.errors, assets)))
    return placed


def _described(kind: AssetKind, rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    rows = rows.assign(avs30_source=pd.Series(index=rows.index, dtype="str"))
    rows = from_landform(kind.prepare(rows, context), context.files, context.problems)
    declared = {
        "measure": kind.measure,
        "states": encode_ladders(kind.ladders),
        "failure": ",".join(kind.failure),
        "evidence": SURVEY,
        "work_id": rows["asset_id"],
    }
    for name, value in declared.items():
        rows = rows.assign(**{name: rows[name].fillna(value) if name in rows else value})
    for name in kind.extras.surveyed_columns:
        rows["evidence"] = rows["evidence"].mask(assumed_in(rows, name, FROM_STUDY), REGISTER)
    return rows


def _prepared(
    kind: AssetKind, rows: pd.DataFrame, context: Context
) -> tuple[pd.DataFrame, dict[str, list[str]]]:
    rows = with_uncertainty(kind.name, _described(kind, rows, context), context)
    rows, tree_columns = attach_trees(kind, rows, context.files, context.problems)
    inside = in_japan(rows["lat"], rows["lon"])
    codes = mesh_codes(rows["lat"][inside].to_numpy(), rows["lon"][inside].to_numpy())
    valued = ["value_yen"] if kind.value != "none" else []
    digested = {
        FRAGILITY_DIGEST: ["asset_id", "option", *kind.fragility_columns],
        LOSS_DIGEST: ["tree", "failure", *valued, *tree_columns, *{YEARS_STOOD} & {*rows}],
    }
    rows = rows.assign(
        **{WORTH: rows.filter(regex="^[a-z_]+_yen$").select_dtypes("number").max(axis=1)},
        mesh=pd.Series(codes, index=rows.index[inside], dtype="str"),
        **{name: row_digests(rows, columns) for name, columns in digested.items()},
    )
    read: tuple[str, ...] = (*digested, "hazard_id", "station", "lat", "lon", "arv", "avs30_m_s")
    read += tuple(column.name for column in LOG_SDS)
    rows["asset_digest"] = row_digests(rows, [name for name in read if name in rows])
    return _with_likeness(kind, rows, context.problems), digested


def _with_likeness(kind: AssetKind, rows: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """`alike` marks the assets of a register that gives nothing to tell them apart by."""
    rows = rows.assign(alike=False)
    standing = rows[(rows["option"] == AS_IS) & ~skipped(rows, problems.errors)]
    for file, own in standing.groupby("source_file"):
        if (
            len(own) > 1
            and (own["evidence"] == REGISTER).all()
            and own[LOSS_DIGEST].nunique() == 1
            and len(set(row_digests(own, kind.fragility_columns))) == 1
        ):
            rows.loc[own.index, "alike"] = True
            problems.warn(
                Message(
                    "assets-alike",
                    "only hazard tells these {count:,} assets apart: all have the same strength "
                    "and value, so their order shows where the hazard is, and not which is weak",
                    count=len(own),
                ),
                file,
            )
    return rows
