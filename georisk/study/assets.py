"""Read one kind's register and options into rows that its model can use."""

from dataclasses import dataclass, replace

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
from georisk.study.by_address import placed_by_address
from georisk.study.columns import register_columns
from georisk.study.duplicates import each_once
from georisk.study.faulty import FAULTY, with_bad_cells_blank, without_echoes
from georisk.study.idle import warn_of_idle_cells
from georisk.study.load import KindStudy
from georisk.study.options import OPTION_COSTS, read_options, standard_options
from georisk.study.positions import in_japan, with_sound_coordinates
from georisk.study.registers import Registers, read_registers
from georisk.study.sources import asset_files
from georisk.study.trees import attach_trees
from georisk.tables.assumed import FROM_STUDY, assumed_in, concat_marked
from georisk.tables.files import StudyFiles

FRAGILITY_DIGEST, LOSS_DIGEST = "fragility_digest", "loss_digest"
WORTH = "worth"  # an asset's largest amount of yen, by which problems are put in order
# `asset_digest` covers these, by which a curve is looked up, with both digests and `LOG_SDS`.
_LOOKED_UP = ("hazard_id", "station", "lat", "lon", "arv", "avs30_m_s")


@dataclass(frozen=True)
class Register:
    """All that was read of one kind of asset."""

    ids: pd.DataFrame  # every asset listed, usable or not: `asset_id` and its origin
    rows: pd.DataFrame
    faulty_rows: pd.DataFrame  # what places the assets that a bad cell keeps out of `rows`
    option_costs: pd.DataFrame
    tables: dict[str, pd.DataFrame]  # that only this kind gives
    digested: dict[str, list[str]]  # the columns of `rows` that each column of hashes covers


def read_register(study: KindStudy, files: StudyFiles, problems: Problems) -> Register | None:
    """Return a kind's assets and options as rows, or None if none of its tables could be read."""
    kind = KINDS[study.kind]
    inputs = {
        key: asset_files(files, key, sources, problems) for key, sources in study.sources.items()
    }
    of_registers = Problems()
    registers = read_registers(study, inputs, files, of_registers)
    problems.extend(map(registers.explained, of_registers))
    if not registers.lists:
        return None
    properties = [column.name for column in kind.columns]
    assets = each_once(registers.lists, properties, problems).assign(option=AS_IS)
    assets = placed_by_address(assets, study, files, problems)
    ids = assets[["asset_id", *ORIGIN]].dropna()
    # Repeats are reported for the study as a whole, with those across kinds.
    assets["invalid"] |= assets["asset_id"].duplicated(keep=False)
    context = Context(study.settings, inputs, files, Problems())
    rule_options: list[pd.DataFrame] = []
    completed = _assets_for_rules(kind, assets, context) if study.rules else None
    if completed is not None:
        assets, rule_options = standard_options(study, assets, completed, problems)
    option_rows, costs = read_options(kind, assets, inputs["options"], rule_options, problems)
    rows = _valid_in_order(concat_marked([assets, option_rows]))
    rows = with_sound_coordinates(rows, problems).drop(columns=FAULTY)
    left_out = assets[~is_in(assets["asset_id"], rows["asset_id"])]
    faulty_rows = _check_faulty(kind, left_out, replace(context, tables={}), registers, problems)
    register = Register(ids, rows.iloc[:0], faulty_rows, OPTION_COSTS.empty(), {}, {})
    if len(rows):
        warn_of_idle_cells(kind, rows, study, problems)
        with context.problems.collecting():
            rows, digested = _prepare(kind, rows, context)
            register = Register(ids, rows, faulty_rows, costs, context.tables, digested)
    problems.extend(map(registers.explained, context.problems))
    registers.warn_of_unread(register.digested.get(LOSS_DIGEST, ()), problems)
    return register


def _valid_in_order(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the valid rows by asset and option, so that nothing depends on the user's order."""
    names = rows.loc[~rows["invalid"], ["asset_id", "option"]]
    names["is_option"] = names["option"] != AS_IS
    order = names.sort_values(["asset_id", "is_option", "option"]).index
    return rows.drop(columns="invalid").loc[order].reset_index(drop=True)


def _assets_for_rules(
    kind: AssetKind, assets: pd.DataFrame, context: Context
) -> pd.DataFrame | None:
    """Return the usable assets with what is assumed filled in. Problems are reported later."""
    usable = assets[~assets["invalid"]].drop(columns=["invalid", FAULTY])
    if not len(usable):
        return None
    scratch = replace(context, problems=Problems(), tables={})
    with scratch.problems.collecting():
        rows = _complete(kind, with_sound_coordinates(usable, scratch.problems), scratch)
        return rows[~skipped(rows, scratch.problems.errors)]
    return None


def _check_faulty(
    kind: AssetKind,
    assets: pd.DataFrame,
    context: Context,
    registers: Registers,
    problems: Problems,
) -> pd.DataFrame:
    """Report what else is wrong with assets that have a bad cell, and return what places them.

    Only their errors count, as a warning or a table might rest on the bad cell.
    """
    further = Problems()
    placing = pd.DataFrame()
    assets = assets.dropna(subset="asset_id").drop_duplicates("asset_id", keep=False)
    if len(assets):
        assets = with_bad_cells_blank(assets, problems.errors, register_columns(kind))
        assets = with_sound_coordinates(assets.drop(columns="invalid"), further)
    if len(assets):
        with further.collecting():
            prepared, _ = _prepare(kind, assets, replace(context, problems=further))
            placing = prepared.filter([*PLACING_COLUMNS, FAULTY, WORTH])
    problems.extend(map(registers.explained, without_echoes(further.errors, assets)))
    return placing


def _complete(kind: AssetKind, rows: pd.DataFrame, context: Context) -> pd.DataFrame:
    """Return the rows as their kind prepares them, with what it declares for all in any blanks."""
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


def _prepare(
    kind: AssetKind, rows: pd.DataFrame, context: Context
) -> tuple[pd.DataFrame, dict[str, list[str]]]:
    """Return the rows as they are stored, and the columns that each of their digests covers."""
    rows = with_uncertainty(kind.name, _complete(kind, rows, context), context)
    rows, tree_columns = attach_trees(kind, rows, context.files, context.problems)
    rows[WORTH] = rows.filter(regex="^[a-z_]+_yen$").select_dtypes("number").max(axis=1)
    rows["mesh"] = _meshes(rows["lat"], rows["lon"])
    loss_columns = ["tree", "failure"]
    if kind.value != "none":
        loss_columns.append("value_yen")
    loss_columns += tree_columns
    if YEARS_STOOD in rows:
        loss_columns.append(YEARS_STOOD)
    digested = {
        FRAGILITY_DIGEST: ["asset_id", "option", *kind.fragility_columns],
        LOSS_DIGEST: loss_columns,
    }
    for name, columns in digested.items():
        rows[name] = row_digests(rows, columns)
    covered = (*digested, *_LOOKED_UP, *(column.name for column in LOG_SDS))
    rows["asset_digest"] = row_digests(rows, [name for name in covered if name in rows])
    rows["alike"] = _find_alike(kind, rows, context.problems)
    return rows, digested


def _meshes(lat: pd.Series, lon: pd.Series) -> pd.Series:
    """Return the mesh code of each position that is in Japan."""
    inside = in_japan(lat, lon)
    codes = mesh_codes(lat[inside].to_numpy(), lon[inside].to_numpy())
    return pd.Series(codes, index=lat.index[inside], dtype="str")


def _find_alike(kind: AssetKind, rows: pd.DataFrame, problems: Problems) -> pd.Series:
    """Return which assets are in a register that gives nothing to tell them apart, and warn."""
    alike = pd.Series(False, rows.index)
    is_usable_asset = (rows["option"] == AS_IS) & ~skipped(rows, problems.errors)
    usable_assets = rows.loc[is_usable_asset, ["source_file", "evidence", LOSS_DIGEST]]
    for file, assets in usable_assets.groupby("source_file"):
        if (
            len(assets) > 1
            and (assets["evidence"] == REGISTER).all()
            and assets[LOSS_DIGEST].nunique() == 1
            and len(set(row_digests(rows.loc[assets.index], kind.fragility_columns))) == 1
        ):
            alike.loc[assets.index] = True
            message = Message(
                "assets-alike",
                "only hazard tells these {count:,} assets apart: all have the same strength "
                "and value, so their order shows where the hazard is, and not which is weak",
                count=len(assets),
            )
            problems.warn(message, file)
    return alike
