"""What the report says of one run and no other: its record, changes, warnings and latest rain."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from georisk.core.causes import Cause
from georisk.core.language import both
from georisk.hazard.seismic import MADE_UP
from georisk.report.packing import LISTED_LINES, shortened
from georisk.results.basis import basis_of
from georisk.results.causes import causes_in, problem_table
from georisk.results.reader import read_table
from georisk.results.stored import StoredRun
from georisk.study.disclosure import problem_record

_FROM_MANIFEST = (
    *("run_id", "created_at", "previous_run_id", "versions"),
    *("settings", "credits", "skipped"),
)
_PROBLEM_COLUMNS = ["asset_id", "option", "severity", "message", "message_ja"]
_NAMED_ASSETS = 5  # of a cause, beside its costliest


def run_content(run: StoredRun, asset_ids: Sequence[str] = ()) -> dict[str, Any]:
    """Return the block `run`. Long tables are cut short, but keep every row of `asset_ids`."""
    problems = problem_table(run)
    causes = causes_in(problems)
    left_out_first = sorted(causes, key=lambda cause: cause.problems[0].severity == "warning")
    current = read_table(run, "current")
    current = current.sort_values("expected_loss_yen", ascending=False, kind="stable")
    codes = problems["code"].unique().to_pylist()
    return {name: run.manifest[name] for name in _FROM_MANIFEST} | {
        "basis": both(basis_of(run.manifest)),
        "inputs": shortened(pd.DataFrame(run.inputs, columns=["path", "bytes", "sha256"])),
        **changes_content(read_table(run, "changes"), asset_ids),
        "causes": [_cause_content(cause) for cause in left_out_first[:LISTED_LINES]],
        "problems": _asset_problems(run, problems, asset_ids),
        # In a run stored before there were codes, the message stands in for its code.
        "made_up": MADE_UP.code in codes or MADE_UP in codes,
        "warnings": len(problems.filter(pc.equal(problems["severity"], "warning"))),
        "current": shortened(current, asset_ids),
    }


def changes_content(changes: pd.DataFrame, asset_ids: Sequence[str] = ()) -> dict[str, Any]:
    """Return the assets whose figures moved, the total change, and how many only changed rank."""
    moved = changes[changes["cause"] != "others"]
    return {
        "changes": shortened(moved, asset_ids),
        "change_yen": float(changes["change_yen"].sum()),
        "only_rank_moved": len(changes) - len(moved),
    }


def _cause_content(cause: Cause) -> dict[str, Any]:
    """Return a cause's costliest problem, with some of the assets that the others concern."""
    other_assets = dict.fromkeys(filter(None, cause.asset_ids[1:]))
    return problem_record(cause.problems[0]) | {
        "others": len(cause.problems) - 1,
        "other_assets": list(other_assets)[:_NAMED_ASSETS],
        "value_yen": cause.value_yen or None,
    }


def _asset_problems(run: StoredRun, problems: pa.Table, asset_ids: Sequence[str]) -> dict[str, Any]:
    """Return the problems for the assets' pages, those of the highest-ranked assets first."""
    problems = problems.select(_PROBLEM_COLUMNS).filter(pc.not_equal(problems["asset_id"], ""))
    if len(problems):
        ranking = run.arrow("ranking", ["asset_id", "rank"])
        ranks = ranking["rank"].take(pc.index_in(problems["asset_id"], ranking["asset_id"]))
        problems = problems.take(pc.sort_indices(ranks))  # an asset with no rank goes last
    return shortened(problems.to_pandas(), asset_ids)
