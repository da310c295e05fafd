"""What the stages hand one another: references to stored rows, each of which can be in a key."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd
import pyarrow as pa

from georisk.core.problems import Problem
from georisk.core.rows import AS_IS, ORIGIN, is_in, skipped
from georisk.hazard.sources import HAZARD_TABLES
from georisk.store.cache import Entry, StoredTable
from georisk.study.assets import WORTH
from georisk.study.disclosure import COLUMN_USES
from georisk.tables.assumed import ASSUMED

FAULTY_ROWS = "faulty_rows"


@dataclass(frozen=True)
class Assets:
    entries: Mapping[str, Entry]  # by kind
    skipped: tuple[Problem, ...] = ()  # errors passed over

    @property
    def tables(self) -> dict[str, StoredTable]:
        """The rows, usable or not, of each kind that has any."""
        return {kind: entry["rows"] for kind, entry in self.entries.items() if "rows" in entry}

    def of_each_kind(self, name: str) -> list[StoredTable]:
        """A table that is stored beside the rows, such as `option_costs`."""
        return [self.entries[kind][name] for kind in self.tables]

    def all_rows(self, columns: Sequence[str], name: str = "rows") -> pd.DataFrame:
        """Some columns of the rows of every kind, usable or not, with `kind`."""
        tables = [
            (table := entry[name].arrow(columns)).append_column("kind", pa.repeat(kind, len(table)))
            for kind, entry in self.entries.items()
            if name in entry
        ]
        joined = pa.concat_tables(tables or [pa.table({})], promote_options="permissive")
        return joined.to_pandas().reindex(columns=[*columns, "kind"])

    def with_faulty(self, columns: Sequence[str]) -> pd.DataFrame:
        """The same, and after them the assets that have a bad cell."""
        rows, faulty = self.all_rows(columns), self.all_rows(columns, FAULTY_ROWS)
        return pd.concat([rows, faulty], ignore_index=True) if len(faulty) else rows

    def standing(self, columns: Sequence[str]) -> pd.DataFrame:
        """The same with `asset_id` and `option`, for the usable assets as they stand."""
        return self.as_they_stand(self.all_rows(["asset_id", "option", *columns]))

    def as_they_stand(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows[(rows["option"] == AS_IS) & ~skipped(rows, self.skipped)].reset_index(drop=True)

    def marked(self) -> dict[str, pd.DataFrame]:
        """By kind: the usable assets as they stand, with the marks of what was assumed."""
        columns = ("asset_id", "option", "source_file", "alike")
        return {
            kind: self.as_they_stand(rows.frame([*columns, *rows.columns_starting(ASSUMED)]))
            for kind, rows in self.tables.items()
        }

    def with_values(self, problems: Iterable[Problem]) -> list[Problem]:
        """Each with the yen that it touches: its asset's, its register's, or the whole study's."""
        if not (listed := list(problems)):
            return listed
        rows = self.with_faulty(["asset_id", "option", "source_file", WORTH])
        rows = rows[rows["option"] == AS_IS].fillna({WORTH: 0})
        of_asset = dict(zip(rows["asset_id"].tolist(), rows[WORTH].tolist(), strict=True))
        of_file, whole = rows.groupby("source_file")[WORTH].sum().to_dict(), rows[WORTH].sum()

        def value_yen(problem: Problem) -> float | None:
            if problem.asset_id:
                return of_asset.get(problem.asset_id)
            if problem.severity == "warning" and problem.row and not problem.column:
                return None  # a row that is no asset
            return float(of_file.get(problem.file, whole))

        return [replace(problem, value_yen=value_yen(problem)) for problem in listed]

    def with_origin(self, problems: Iterable[Problem]) -> list[Problem]:
        """Add file and row. Later stages store none, so that sorting a register repeats nothing."""
        listed = list(problems)
        if not (ids := {p.asset_id for p in listed if p.asset_id and not p.file}):
            return listed
        rows = self.all_rows(["asset_id", "option", *ORIGIN])
        origins = {
            (row.asset_id, row.option): {"file": row.source_file, "row": row.source_row}
            for row in rows[is_in(rows["asset_id"], ids)].itertuples()
        }
        return [
            p if p.file else replace(p, **origins.get((p.asset_id, p.option), {})) for p in listed
        ]


@dataclass(frozen=True)
class Inputs:
    """Checked input: what every later stage starts from."""

    assets: Assets
    hazard: Entry
    locations: Entry

    @property
    def entries(self) -> list[Entry]:
        return [*self.assets.entries.values(), self.hazard, self.locations]

    @property
    def column_uses(self) -> list[StoredTable]:
        return [entry[COLUMN_USES.name] for entry in self.entries if COLUMN_USES.name in entry]


def hazard_frames(hazard: Entry) -> dict[str, pd.DataFrame]:
    return {schema.name: hazard[schema.name].frame() for schema in HAZARD_TABLES}
