"""Make a run's table `problems` from those that its stages stored, a whole column at a time.

A region has a warning for one asset in ten, and an object for each took most of the stage's time.
`Assets.with_origin`, `in_reading_order` and `Assets.with_values` do the same for the few problems
that stop a run.
"""

import json
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from georisk.core.language import Message
from georisk.core.problems import Problem
from georisk.core.rows import AS_IS, ORIGIN, is_in
from georisk.decide.stakes import could_matter
from georisk.loss.cautions import OF_MISSED_LOSS
from georisk.stages.references import Assets
from georisk.stages.tables import PROBLEMS, encode_problems, tables_named
from georisk.store import parquet
from georisk.store.cache import Entry
from georisk.study.assets import WORTH

_IDENTITY = ["message", "file", "row", "column", "asset_id", "option", "severity"]


def problem_table(
    assets: Assets, entries: Sequence[Entry], more: Sequence[Problem], top_n: int
) -> pd.DataFrame:
    """Return the problems of some stored work and `more`, each once, as the run publishes them.

    Errors come first, as `skipped`, and then warnings. Each are in the order of their files' rows.
    """
    tables = [table.arrow() for table in tables_named(PROBLEMS, entries)]
    stored = pa.concat_tables([*tables, parquet.decode(encode_problems(more))])
    problems = stored.drop_columns("message").to_pandas().join(_worded(stored["message"]))
    problems = _without_trifles(problems, entries, top_n)
    if problems.empty:
        return problems
    problems = _with_origin(problems, assets).drop_duplicates(_IDENTITY)
    problems = _without_repeats_by_options(problems)
    problems["severity"] = problems["severity"].replace("error", "skipped")
    places = problems[["severity", "file", "row"]].fillna({"file": "", "row": 0})
    order = places.sort_values(list(places.columns), kind="stable").index
    return problems.assign(value_yen=_values_yen(problems, assets)).loc[order]


def _without_trifles(problems: pd.DataFrame, entries: Sequence[Entry], top_n: int) -> pd.DataFrame:
    """Drop the warnings of a missed loss that could move no rank at the top, and no decision."""
    of_missed_loss = problems[problems["code"].isin(OF_MISSED_LOSS)]
    if of_missed_loss.empty:
        return problems

    def read(name: str, *columns: str) -> pd.DataFrame:
        return tables_named(name, entries)[0].frame(["asset_id", *columns])

    missed_yen = of_missed_loss["values"].map(lambda values: json.loads(values)["most_yen"])
    matters = could_matter(
        missed_yen.groupby(of_missed_loss["asset_id"]).sum(),
        read("ranking", "annual_loss_yen"),
        read("options", "option", "benefit_cost_ratio", "required"),
        read("plan", "option"),
        top_n,
    )
    is_trifle = ~is_in(of_missed_loss["asset_id"], matters.index[matters])
    return problems.drop(of_missed_loss.index[is_trifle])


def _worded(stored_messages: pa.ChunkedArray) -> pd.DataFrame:
    """Return the English, Japanese, code and values of each message. Like ones are worded once."""
    distinct = stored_messages.unique()
    messages = [Message.restored(*json.loads(text)) for text in distinct.to_pylist()]
    to_json = json.JSONEncoder(ensure_ascii=False).encode
    columns = {
        "message": [str(message) for message in messages],
        "message_ja": [message.ja for message in messages],
        "code": [message.code for message in messages],
        "values": [to_json(message.values) for message in messages],
    }
    table = pa.table({name: pa.array(cells, pa.string()) for name, cells in columns.items()})
    return table.take(pc.index_in(stored_messages, distinct)).to_pandas()


def _with_origin(problems: pd.DataFrame, assets: Assets) -> pd.DataFrame:
    """Add the file and row of each problem that names only its asset."""
    lacking = problems[problems["file"].isna() & problems["asset_id"].notna()]
    if lacking.empty:
        return problems
    rows = assets.all_rows(["asset_id", "option", *ORIGIN])
    rows = rows[is_in(rows["asset_id"], lacking["asset_id"])]
    rows = rows.drop_duplicates(["asset_id", "option"], keep="last")
    origins = lacking[["asset_id", "option"]].merge(rows, how="left").set_axis(lacking.index)
    return problems.assign(
        file=problems["file"].fillna(origins["source_file"]),
        row=origins["source_row"].reindex(problems.index).fillna(problems["row"]),
    )


def _without_repeats_by_options(problems: pd.DataFrame) -> pd.DataFrame:
    """Drop the problems that an option has only because it copies its asset's row."""
    of_option = problems["option"].notna() & (problems["option"] != AS_IS)
    if not of_option.any():
        return problems
    same = [problems[name] for name in ("severity", "asset_id", "column", "message")]
    asset_has_it = (problems["option"] == AS_IS).groupby(same, dropna=False).transform("any")
    return problems[~(of_option & asset_has_it)]


def _values_yen(problems: pd.DataFrame, assets: Assets) -> pd.Series:
    """Return the yen that each problem touches: its asset's, its register's, or the study's."""
    rows = assets.with_faulty(["asset_id", "option", "source_file", WORTH])
    rows = rows[rows["option"] == AS_IS].fillna({WORTH: 0})
    concerned = rows[is_in(rows["asset_id"], problems["asset_id"].dropna())]
    of_asset = concerned.drop_duplicates("asset_id", keep="last").set_index("asset_id")[WORTH]
    of_file = rows.groupby("source_file")[WORTH].sum()

    file_yen = problems["file"].map(of_file).fillna(rows[WORTH].sum())
    is_row_of_no_asset = (
        (problems["severity"] == "warning") & (problems["row"] > 0) & problems["column"].isna()
    )
    file_yen = file_yen.mask(is_row_of_no_asset, np.nan)
    return problems["asset_id"].map(of_asset).where(problems["asset_id"].notna(), file_yen)
