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
    """What the stage `assets` stored for each kind, and the errors that the run skips."""

    entries: Mapping[str, Entry]  # by kind
    skipped: tuple[Problem, ...] = ()

    @property
    def tables(self) -> dict[str, StoredTable]:
        """Return the rows, usable or not, of each kind that has any."""
        return {kind: entry["rows"] for kind, entry in self.entries.items() if "rows" in entry}

    def of_each_kind(self, name: str) -> list[StoredTable]:
        """Return each kind's table of this name, such as `option_costs`."""
        return [self.entries[kind][name] for kind in self.tables]

    def all_rows(self, columns: Sequence[str], name: str = "rows") -> pd.DataFrame:
        """Return some columns of the rows of every kind, usable or not, with `kind`."""
        tables = []
        for kind, entry in self.entries.items():
            if name in entry:
                table = entry[name].arrow(columns)
                tables.append(table.append_column("kind", pa.repeat(kind, len(table))))
        rows = pa.concat_tables(tables or [pa.table({})], promote_options="permissive")
        return rows.to_pandas().reindex(columns=[*columns, "kind"])

    def with_faulty(self, columns: Sequence[str]) -> pd.DataFrame:
        """Return `all_rows`, and after them the assets that have a bad cell."""
        rows, faulty = self.all_rows(columns), self.all_rows(columns, FAULTY_ROWS)
        return pd.concat([rows, faulty], ignore_index=True) if len(faulty) else rows

    def standing(self, columns: Sequence[str]) -> pd.DataFrame:
        """Return some columns of the usable assets as they stand, with `asset_id` and `option`."""
        return self.as_they_stand(self.all_rows(["asset_id", "option", *columns]))

    def as_they_stand(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return those of these rows that are neither an option nor skipped."""
        return rows[(rows["option"] == AS_IS) & ~skipped(rows, self.skipped)].reset_index(drop=True)

    def marked(self) -> dict[str, pd.DataFrame]:
        """Return each kind's usable assets as they stand, with the marks of what was assumed."""
        columns = ("asset_id", "option", "source_file", "alike")
        return {
            kind: self.as_they_stand(rows.frame([*columns, *rows.columns_starting(ASSUMED)]))
            for kind, rows in self.tables.items()
        }

    def with_values(self, problems: Iterable[Problem]) -> list[Problem]:
        """Return each problem with the yen of its asset, of its register, or of the whole study."""
        problems = list(problems)
        if not problems:
            return problems
        rows = self.with_faulty(["asset_id", "option", "source_file", WORTH])
        rows = rows[rows["option"] == AS_IS].fillna({WORTH: 0})
        named = rows[is_in(rows["asset_id"], {p.asset_id for p in problems if p.asset_id})]
        asset_yen = dict(zip(named["asset_id"].tolist(), named[WORTH].tolist(), strict=True))
        file_yen = rows.groupby("source_file")[WORTH].sum().to_dict()
        study_yen = rows[WORTH].sum()

        def value_yen(problem: Problem) -> float | None:
            if problem.asset_id:
                return asset_yen.get(problem.asset_id)
            if problem.severity == "warning" and problem.row and not problem.column:
                return None  # a row that is no asset
            return float(file_yen.get(problem.file, study_yen))

        return [replace(problem, value_yen=value_yen(problem)) for problem in problems]

    def with_origin(self, problems: Iterable[Problem]) -> list[Problem]:
        """Return each problem with its asset's file and row.

        Later stages store neither, so that sorting a register repeats none of their work.
        """
        problems = list(problems)
        ids = {problem.asset_id for problem in problems if problem.asset_id and not problem.file}
        if not ids:
            return problems
        rows = self.all_rows(["asset_id", "option", *ORIGIN])
        origins = {
            (row.asset_id, row.option): {"file": row.source_file, "row": row.source_row}
            for row in rows[is_in(rows["asset_id"], ids)].itertuples()
        }
        return [
            p if p.file else replace(p, **origins.get((p.asset_id, p.option), {})) for p in problems
        ]


@dataclass(frozen=True)
class Inputs:
    """The checked input, from which every later stage starts."""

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
