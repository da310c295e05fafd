"""What moved between two runs, and whether hazard, asset, setting or code moved it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from georisk.core.language import Phrase
from georisk.core.perils import Peril
from georisk.core.problems import some_names
from georisk.core.rows import row_digests
from georisk.core.schema import INTEGER, NUMBER, TEXT, TableSchema
from georisk.results.inputs import each_file
from georisk.results.stored import StoredRun

CHANGES = TableSchema(
    "changes",
    "The assets whose figures or rank differ from the run before, the largest change first",
    {
        "asset_id": (TEXT, "the asset"),
        "previous_run_id": (TEXT, "the run compared with"),
        "previous_rank": (INTEGER, "blank for an asset that is new"),
        "rank": (INTEGER, "blank for one that is gone"),
        "previous_annual_loss_yen": (NUMBER, "then"),
        "annual_loss_yen": (NUMBER, "now"),
        "change_yen": (NUMBER, "now less then"),
        "cause": (
            TEXT,
            "any of `hazard`, `asset`, `setting` and `code`, joined by commas; or `added`, "
            "`removed`, or `others` where only its rank moved",
        ),
        "detail": (TEXT, "the files and settings concerned"),
    },
)
PROVENANCE = TableSchema(
    "provenance",
    "What each asset's figures rest on, to tell later why they moved",
    {
        "asset_id": (TEXT, "the asset"),
        "source_file": (TEXT, "its register"),
        "asset_digest": (TEXT, "hash of what the models and the look-up of its curve read"),
        "hazard_id": (TEXT, "its curve"),
        "curve_digest": (TEXT, "hash of that curve"),
        "curve_file": (TEXT, "where that was read"),
        "amplification": (NUMBER, "as used"),
        "amplification_source": (TEXT, "where that came from"),
        "pga_conversion": (TEXT, "as used"),
    },
)
_FIGURES = ("annual_loss_yen", "horizon_failure_probability", "nel_ratio", "pml_yen")
_NEWER_FIGURES = ("annual_loss_low_yen", "annual_loss_high_yen", "annual_deaths")
_NAMED_FILES = 3


@dataclass(frozen=True)
class Differences:
    """Between the manifests of two runs."""

    hazard_files: list[str]  # added, changed or removed
    asset_files: list[str]
    settings: dict[str, tuple[Any, Any]]  # by dotted key
    code: list[str]

    @classmethod
    def between(cls, earlier: StoredRun, later: StoredRun) -> "Differences":
        before, after = earlier.manifest, later.manifest
        same = set.intersection(
            *({f["sha256"] for f in m["inputs"] if "files" in f} for m in (before, after))
        )
        old, new = (
            each_file(run.folder, (f for f in run.manifest["inputs"] if f["sha256"] not in same))
            for run in (earlier, later)
        )

        def files(role: str) -> list[str]:
            then, now = (
                {(file["path"], file["sha256"]) for file in each if file["role"] == role}
                for each in (old, new)
            )
            return sorted({path for path, _ in then ^ now})

        then, now = dict(_flat(before["settings"])), dict(_flat(after["settings"]))
        then.setdefault("analysis.basis", "papers")
        # Any other key that only one run has came with another version, which `code` reports.
        settings = {
            key: (then[key], now[key]) for key in now if then.get(key, now[key]) != now[key]
        }
        code = [
            f"{name} {before['versions'].get(name)} → {version}"
            for name, version in after["versions"].items()
            if before["versions"].get(name) != version
        ]
        if not code and before["source_sha256"] != after["source_sha256"]:
            code = [Phrase("georisk's source differs")]
        return cls(files("hazard"), files("assets"), settings, code)


def provenance(assets: pd.DataFrame, sites: pd.DataFrame, curves: pd.DataFrame) -> pd.DataFrame:
    curves = curves.assign(
        curve_digest=row_digests(curves, ["measure", "levels", "annual_rates"]),
        curve_file=curves["source_file"],
        source_measure=curves["measure"],
    )[["hazard_id", "source_measure", "curve_digest", "curve_file"]]
    own = assets[["asset_id", "option", "source_file", "asset_digest"]]
    return own.merge(sites).merge(curves)[list(PROVENANCE.columns)]


def compare(before: StoredRun, after: StoredRun) -> pd.DataFrame:
    differences = Differences.between(before, after)
    pairs = _assets(before).merge(
        _assets(after), on="asset_id", how="outer", suffixes=("_then", "")
    )
    moved = np.zeros(len(pairs), dtype=bool)
    for name in (name for name in (*_FIGURES, *_NEWER_FIGURES) if f"{name}_then" in pairs):
        moved |= ~np.isclose(pairs[f"{name}_then"], pairs[name], rtol=1e-9, atol=0, equal_nan=True)
    pairs = pairs.assign(cause="others", detail=Phrase("passed, or was passed by, other assets"))
    if moved.any():
        pairs.loc[moved, ["cause", "detail"]] = _explained(pairs[moved], differences)
    pairs = pairs[moved | (pairs["rank"] != pairs["rank_then"])]
    changes = pairs.assign(
        previous_run_id=before.manifest["run_id"],
        previous_rank=pairs["rank_then"],
        previous_annual_loss_yen=pairs["annual_loss_yen_then"],
        change_yen=pairs["annual_loss_yen"].fillna(0) - pairs["annual_loss_yen_then"].fillna(0),
    )[list(CHANGES.columns)]
    order = np.argsort(-changes["change_yen"].abs().to_numpy(), kind="stable")
    return changes.iloc[order].reset_index(drop=True)


def compare_plans(before: StoredRun, after: StoredRun) -> pd.DataFrame:
    return plan_changes(before.frame("plan"), after.frame("plan"), after.frame("options"))


def plan_changes(before: pd.DataFrame, after: pd.DataFrame, options: pd.DataFrame) -> pd.DataFrame:
    """Each option that joined the plan, left it, or stays at another price or in another year."""
    keys, figures = ["asset_id", "option"], ["cost_yen", "net_benefit_yen"]
    then, now = (
        plan.reindex(columns=[*keys, "cost_yen", "year"]).fillna({"year": 1})
        for plan in (before, after)
    )
    pairs = then.merge(now, on=keys, how="outer", suffixes=("_then", ""), indicator="change")
    repriced = pairs["cost_yen_then"] != pairs.pop("cost_yen")
    names = {"left_only": "dropped", "right_only": "added", "both": "repriced"}
    pairs["change"] = pairs["change"].astype(object).map(names).where(repriced, "moved")
    pairs = pairs[repriced | (pairs["year_then"] != pairs["year"])]
    return pairs.merge(options[[*keys, *figures]], on=keys, how="left")


class _Case(NamedTuple):
    """All that the cause of an asset's move depends on. Many assets share one."""

    added: bool
    removed: bool
    register: str
    kind: str
    edited: bool
    curve_files: str  # then and now, a line each, if the curve differs
    ground_files: str  # likewise for the amplification
    sampled: bool
    amplified: bool
    conversion: str
    rain: bool


def _explained(pairs: pd.DataFrame, differences: Differences) -> list[tuple[str, str]]:
    def differs(name: str) -> pd.Series:
        return pairs[name] != pairs[f"{name}_then"]

    def both(name: str, where: pd.Series) -> pd.Series:
        return (pairs[f"{name}_then"] + "\n" + pairs[name]).where(where).fillna("")

    sources = both("amplification_source", differs("amplification"))
    columns = _Case(
        added=pairs["rank_then"].isna(),
        removed=pairs["rank"].isna(),
        register=pairs["source_file"].fillna(pairs["source_file_then"]),
        kind=pairs["kind"].fillna(""),
        edited=differs("asset_digest"),
        curve_files=both("curve_file", differs("curve_digest")),
        ground_files=sources.str.replace(r"J-SHIS cell \d+ \((.*), row \d+\)", r"\1", regex=True),
        sampled=(pairs["annual_loss_se_yen"] > 0) | (pairs["annual_loss_se_yen_then"] > 0),
        amplified=~pairs["amplification_source"].isin(["none", "arv"]),
        conversion=pairs["pga_conversion"].fillna(""),
        rain=pairs["measure"].isin(Peril.RAIN.measures),
    )
    cases = list(zip(*(pd.Series(column).tolist() for column in columns), strict=True))
    changed = set(differences.hazard_files)
    causes = {case: _cause(_Case(*case), differences, changed) for case in set(cases)}
    return [causes[case] for case in cases]


def _cause(case: _Case, differences: Differences, changed_hazard: set[str]) -> tuple[str, str]:
    if case.added:
        return "added", case.register
    if case.removed:
        return "removed", f"no longer in {case.register}, or skipped"
    causes: dict[str, str] = {}
    settings = [
        f"{key} {then} → {now}"
        for key, (then, now) in differences.settings.items()
        if _applies(key, case)
    ]
    edited = case.edited and differences.asset_files
    if changed_hazard and (case.curve_files or case.ground_files):
        # The files, or the archives that hold them.
        sources = (
            name.split("/") for name in f"{case.curve_files}\n{case.ground_files}".split("\n")
        )
        holders = ("/".join(parts[:n]) for parts in sources for n in range(len(parts), 0, -1))
        files = [name for name in dict.fromkeys(holders) if name in changed_hazard]
        # A station's many files, or one that now wins by nearness, cannot be told by name.
        if files or (not edited and (case.curve_files or not settings)):
            causes["hazard"] = some_names(files or differences.hazard_files, _NAMED_FILES)
    if edited:
        own = [case.register] if case.register in differences.asset_files else []
        causes["asset"] = some_names(own or differences.asset_files, _NAMED_FILES)
    if settings:
        causes["setting"] = ", ".join(settings)
    if differences.code:
        causes["code"] = ", ".join(differences.code)
    if not causes:
        return "code", Phrase("the same inputs gave another result; was this another machine?")
    return ", ".join(causes), "; ".join(causes.values())


def _applies(key: str, case: _Case) -> bool:
    if key in ("analysis.samples", "analysis.seed"):
        return case.sampled
    if key == "site.amplification":
        return case.amplified
    if key == "site.pga_log_sd":
        return case.conversion != ""
    if key.startswith("site."):
        return case.conversion in ("intensity", "ratio")
    if key in ("hazard.source", "hazard.recurrence"):
        return not case.rain
    if key.startswith("hazard."):
        return key != "hazard.files" and case.rain
    general = ("analysis.basis", "analysis.horizon_years", "analysis.pml_return_period")
    return key in (*general, "robustness.alternatives", "assets.doubts") or key.startswith(
        f"{case.kind}."
    )


def _assets(run: StoredRun) -> pd.DataFrame:
    columns = ["asset_id", "rank", "kind", "measure", "annual_loss_se_yen", *_FIGURES]
    return run.frame("ranking").filter([*columns, *_NEWER_FIGURES]).merge(run.frame("provenance"))


def _flat(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        if isinstance(value, Mapping) and not prefix:
            yield from _flat(value, f"{key}.")
        else:
            yield prefix + key, value
