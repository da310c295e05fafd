"""The stages that read and check: assets, hazard, and the link between them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd
import pyarrow as pa

from georisk.core.problems import InputError, Problem, Problems
from georisk.core.rows import in_reading_order, is_in, skipped
from georisk.hazard.sources import HAZARD_TABLES, read_hazard
from georisk.models.kind import AssetKind
from georisk.models.registry import KINDS
from georisk.site.locate import LOCATIONS, locate
from georisk.stages.run import Run, Tables, encoded, problems_table
from georisk.store import parquet
from georisk.store.cache import Entry
from georisk.study.assets import read_register
from georisk.study.options import OPTION_COSTS, check_owners
from georisk.study.registers import asset_files

Assets = Mapping[str, Entry]  # by kind

PLACING_COLUMNS = (
    "asset_id", "option", "measure", "lat", "lon", "mesh", "hazard_id", "station", "arv",
    "avs30_m_s", "avs30_source", "datum", "plane_x_m", "plane_zone", "source_file", "source_row",
)  # fmt: skip


@dataclass(frozen=True)
class Inputs:
    """Checked input: what every later stage starts from."""

    assets: Assets
    hazard: Entry
    locations: Entry
    skipped: tuple[Problem, ...]  # errors passed over

    @property
    def entries(self) -> list[Entry]:
        return [*self.assets.values(), self.hazard, self.locations]

    @property
    def left_out(self) -> list[tuple[str, str]]:
        return sorted({(p.asset_id or "", p.option or "") for p in self.skipped})

    @property
    def asset_hashes(self) -> list[object]:
        """For the key of work that reads the usable rows."""
        return [{kind: entry.hashes for kind, entry in self.assets.items()}, self.left_out]

    def rows(self, run: Run, kind: str, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """The usable rows of a kind. `columns` must include `asset_id` and `option`."""
        return self.usable(run.store.frame(self.assets[kind], "rows", columns))

    def flat_rows(self, run: Run, kind: str) -> pd.DataFrame:
        """All stored rows of a kind, usable or not, without the columns that hold arrays."""
        table = run.store.arrow(self.assets[kind], "rows")
        return table.select([f.name for f in table.schema if not f.type.num_fields]).to_pandas()

    def usable(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows[~skipped(rows, self.skipped)].reset_index(drop=True) if self.skipped else rows

    def with_origin(self, run: Run, problems: list[Problem]) -> list[Problem]:
        """Add file and row. Later stages store none, so that sorting a register repeats nothing."""
        if not problems:
            return []
        rows = all_rows(run, self.assets, ["asset_id", "option", "source_file", "source_row"])
        rows = rows[is_in(rows["asset_id"], {problem.asset_id or "" for problem in problems})]
        origins = {
            (row.asset_id, row.option): {"file": row.source_file, "row": row.source_row}
            for row in rows.itertuples()
        }
        return [replace(p, **origins.get((p.asset_id, p.option), {})) for p in problems]

    @property
    def kinds(self) -> list[str]:
        return [kind for kind, entry in self.assets.items() if "rows" in entry.hashes]


def read_assets(run: Run) -> Assets:
    with run.stage("assets"):
        return {
            kind.name: run.cached_reading(
                "assets", _asset_inputs(run, kind), partial(_kind, run, kind)
            )
            for kind in KINDS.values()
            if run.settings.sources(kind.name)
        }


def read_hazard_files(run: Run, assets: Assets) -> Entry:
    with run.stage("hazard"):
        # National files are only scanned for these cells.
        cells = frozenset(all_rows(run, assets, ["mesh"])["mesh"].dropna().tolist())
        settings = run.settings.hazard

        def compute() -> Tables:
            problems = Problems()
            files = []
            for path in settings.files:
                with problems.collecting():
                    files += run.study.files.expand(path)
            frames = read_hazard(files, cells, settings, problems)
            return encoded(frames, HAZARD_TABLES) | problems_table(problems)

        return run.cached_reading(
            "hazard", [settings.model_dump(mode="json"), sorted(cells)], compute
        )


def locate_assets(run: Run, assets: Assets, hazard: Entry) -> Inputs:
    """The last check. Raises `InputError` with every error of all three stages."""
    with run.stage("locate"):
        placed = place_assets(run, assets, hazard)
        return passing(run, placed, run.problems(placed.entries))


def place_assets(run: Run, assets: Assets, hazard: Entry) -> Inputs:
    """The input as it is, errors and all."""

    def compute() -> Tables:
        problems = Problems()
        _check_ids(run, assets, problems)
        rows = all_rows(run, assets, PLACING_COLUMNS)
        tables = hazard_tables(run, hazard)
        unread = any(p.severity == "error" for p in run.problems([hazard]))
        locations = LOCATIONS.empty()
        # With no hazard at all, an error for each asset would only bury the cause.
        if not unread and not any(map(len, tables.values())):
            message = "names no hazard file"
            if run.settings.hazard.files:
                message = "holds no hazard data for these assets; `georisk check` says what to get"
            problems.error(message, run.study.file_name, column="hazard.files")
        elif len(rows) and not (tables["curves"].empty and unread):
            locations = locate(rows, tables, run.settings.site, problems)
        return encoded({"locations": locations}, [LOCATIONS]) | problems_table(problems)

    inputs = [
        {kind: entry.hashes for kind, entry in assets.items()},
        hazard.hashes,
        run.settings.site.amplification,
        run.settings.assets.model_dump(mode="json", include={"options"}),
        run.study.file_name,
    ]
    return Inputs(assets, hazard, run.cached_reading("locate", inputs, compute), ())


def passing(run: Run, inputs: Inputs, problems: Iterable[Problem]) -> Inputs:
    """Stop at the errors among these, or skip their rows if that was asked for and will do."""
    found = Problems([*run.study.problems, *inputs.skipped, *problems]).errors
    inputs = replace(inputs, skipped=tuple(found))
    if found and not (run.skip_invalid and all(error.asset_id is not None for error in found)):
        raise InputError(in_reading_order(found))
    if (found or not inputs.kinds) and not any(
        len(inputs.rows(run, kind, ["asset_id", "option"])) for kind in inputs.kinds
    ):
        none = Problem("there is no usable asset to rank", run.study.file_name, column="assets")
        raise InputError([*in_reading_order(found), none])
    return inputs


def all_rows(run: Run, assets: Assets, columns: Sequence[str]) -> pd.DataFrame:
    """Some columns of the rows of every kind, usable or not, with `kind`."""
    tables = [
        (table := run.store.arrow(entry, "rows", columns)).append_column(
            "kind", pa.repeat(kind, len(table))
        )
        for kind, entry in assets.items()
        if "rows" in entry.hashes
    ]
    frame = pd.DataFrame()
    if tables:
        frame = pa.concat_tables(tables, promote_options="permissive").to_pandas()
    return frame.reindex(columns=[*columns, "kind"])


def hazard_tables(run: Run, hazard: Entry) -> dict[str, pd.DataFrame]:
    return {
        schema.name: run.store.frame(hazard, schema.name)
        if schema.name in hazard.hashes
        else schema.empty()
        for schema in HAZARD_TABLES
    }


def _asset_inputs(run: Run, kind: AssetKind) -> object:
    paths = run.settings.assets.model_dump(
        mode="json", include={kind.name, "options", *kind.extras.inputs}
    )
    settings = run.settings.of_kind(kind.name).model_dump(mode="json")
    return [kind.name, paths, settings, run.study.overrides.get(kind.name), run.study.file_name]


def _kind(run: Run, kind: AssetKind) -> Tables:
    problems = Problems()
    register = read_register(kind, run.study, problems)
    if register is None:
        return problems_table(problems)
    frames = {"ids": register.ids} | ({"rows": register.rows} if len(register.rows) else {})
    return (
        {
            n: parquet.encode(pa.Table.from_pandas(f, preserve_index=False))
            for n, f in frames.items()
        }
        | encoded({"option_costs": register.option_costs}, [OPTION_COSTS])
        | encoded(register.tables, kind.extras.tables)
        | problems_table(problems)
    )


def _check_ids(run: Run, assets: Assets, problems: Problems) -> None:
    tables = [run.store.frame(entry, "ids") for entry in assets.values() if "ids" in entry.hashes]
    if not tables:
        return
    ids = pd.concat(tables, ignore_index=True)
    for asset_id, same in ids[ids["asset_id"].duplicated(keep=False)].groupby("asset_id"):
        places = [f"{r.source_file} row {r.source_row}" for r in same.head(5).itertuples()]
        hint = "; `id_prefix` keeps two files apart" if same["source_file"].nunique() > 1 else ""
        problems.at_rows(
            same, "asset_id", f'"{asset_id}" must be unique: {", ".join(places)}{hint}'
        )
    if len(tables) == len(assets):  # else the owners may be in the register that could not be read
        check_owners(asset_files(run.study, "options", problems), ids["asset_id"], problems)
