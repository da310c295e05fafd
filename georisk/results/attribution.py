"""Say whether hazard, asset, setting or code moved each asset's figures between two runs."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from georisk.core.arrays import Flags
from georisk.core.language import Phrase
from georisk.core.perils import Peril
from georisk.core.problems import some_names
from georisk.results.differences import Differences

# What is read of the table `provenance`.
ATTRIBUTION_COLUMNS = (
    *("source_file", "asset_digest", "curve_digest", "curve_file"),
    *("amplification", "amplification_source", "ground_file", "pga_conversion"),
)
_NAMED_FILES = 3
_SETTINGS_OF_ALL = (
    *("analysis.basis", "analysis.horizon_years", "analysis.pml_return_period"),
    *("robustness.alternatives", "assets.doubts"),
)
_NO_TEXT = pa.scalar(None, pa.string())


class _Method(NamedTuple):
    """A method is how an asset's figures are worked out, which decides the settings that apply."""

    kind: str | None
    measure: str | None
    is_sampled: bool
    is_amplified: bool  # by a figure that is not the register's own
    pga_conversion: str | None


def attribute(
    then: pa.Table, now: pa.Table, differences: Differences
) -> tuple[pd.Series, pd.Series]:
    """Return the columns `cause` and `detail` for assets whose figures moved.

    The tables have the same assets row for row, with the ranking's columns and
    `ATTRIBUTION_COLUMNS`. A row is blank where its run lacks the asset.
    """
    register = pc.coalesce(now["source_file"], then["source_file"])
    is_edited = _differs(then, now, "asset_digest") & bool(differences.asset_files)
    settings = _settings_that_apply(then, now, differences)
    detail_by_cause = {
        "hazard": _hazard_files(then, now, differences, is_edited, _is_filled(settings)),
        "asset": pc.if_else(is_edited, _asset_files(register, differences), _NO_TEXT),
        "setting": settings,
        "code": pa.repeat(pa.scalar(", ".join(differences.code) or None, pa.string()), len(now)),
    }
    causes = [
        pc.if_else(pc.is_valid(detail), cause, _NO_TEXT)
        for cause, detail in detail_by_cause.items()
    ]
    unexplained = Phrase("the same inputs gave another result; was this another machine?")
    cause = _join_filled(causes, ", ").fill_null("code")
    detail = _join_filled(list(detail_by_cause.values()), "; ").fill_null(unexplained)

    is_added, is_removed = pc.is_null(then["rank"]), pc.is_null(now["rank"])
    no_longer = pc.binary_join_element_wise("no longer in ", register, ", or skipped", "")
    cause = pc.if_else(is_added, "added", pc.if_else(is_removed, "removed", cause))
    detail = pc.if_else(is_added, register, pc.if_else(is_removed, no_longer, detail))
    return cause.to_pandas(), detail.to_pandas()


def _hazard_files(
    then: pa.Table, now: pa.Table, differences: Differences, is_edited: Flags, has_settings: Flags
) -> pa.Array:
    """Return the changed hazard files that moved each asset, or blank where none did."""
    changed_files = set(differences.hazard_files)
    if not changed_files:
        return pa.nulls(len(now), pa.string())
    curve_differs = _differs(then, now, "curve_digest")
    ground_differs = _differs(then, now, "amplification")

    def changed_among(*files: str | None) -> str | None:
        holders = [_holder_among(file, changed_files) for file in dict.fromkeys(files) if file]
        names = list(dict.fromkeys(filter(None, holders)))
        return _some_files(names) if names else None

    own_files = [
        pc.if_else(differs, table[column], _NO_TEXT)
        for column, differs in (("curve_file", curve_differs), ("ground_file", ground_differs))
        for table in (then, now)
    ]
    # A station's many files, or one that now wins by nearness, cannot be told by name.
    nothing_else_explains = ~is_edited & (curve_differs | (ground_differs & ~has_settings))
    any_files = pc.if_else(nothing_else_explains, _some_files(differences.hazard_files), _NO_TEXT)
    return pc.coalesce(_for_each_row(changed_among, own_files), any_files)


def _asset_files(register: pa.ChunkedArray, differences: Differences) -> pa.Array:
    """Return each asset's register if that has changed, or else the other files that have."""
    is_changed = pc.is_in(register, pa.array(differences.asset_files, pa.string()))
    return pc.if_else(is_changed, register, _some_files(differences.asset_files))


def _settings_that_apply(then: pa.Table, now: pa.Table, differences: Differences) -> pa.Array:
    """Return the changed settings that bear on each asset, or blank where none does."""
    if not differences.settings:
        return pa.nulls(len(now), pa.string())

    def describe(*cells: Any) -> str | None:
        changes = [
            f"{key} {old} → {new}"
            for key, (old, new) in differences.settings.items()
            if _applies(key, _Method(*cells))
        ]
        return ", ".join(changes) or None

    error_then, error_now = (table["annual_loss_se_yen"].to_numpy() for table in (then, now))
    is_sampled = pa.array((error_then > 0) | (error_now > 0))
    is_amplified = pc.invert(pc.is_in(now["amplification_source"], pa.array(["none", "arv"])))
    methods = [now["kind"], now["measure"], is_sampled, is_amplified, now["pga_conversion"]]
    return _for_each_row(describe, methods)


def _applies(key: str, method: _Method) -> bool:
    """Return whether the setting of this dotted key can move figures of this method."""
    is_rain = method.measure in Peril.RAIN.measures
    if key in ("analysis.samples", "analysis.seed"):
        return method.is_sampled
    if key == "site.amplification":
        return method.is_amplified
    if key == "site.pga_log_sd":
        return bool(method.pga_conversion)
    if key.startswith("site."):
        return method.pga_conversion in ("intensity", "by_level", "ratio")
    if key in ("hazard.source", "hazard.recurrence"):
        return not is_rain
    if key.startswith("hazard."):
        return key != "hazard.files" and is_rain
    return key in _SETTINGS_OF_ALL or key.startswith(f"{method.kind}.")


def _for_each_row(function: Callable[..., str | None], columns: Sequence[pa.Array]) -> pa.Array:
    """Return a function's text for each row of its arguments, calling it once for like rows."""
    table = pa.table(columns, names=[str(number) for number in range(len(columns))])
    groups = table.to_pandas().groupby(table.column_names, sort=False, dropna=False).ngroup()
    _, first_rows, group_of_row = np.unique(groups, return_index=True, return_inverse=True)
    distinct_rows = zip(*table.take(first_rows).to_pydict().values(), strict=True)
    return pa.array([function(*row) for row in distinct_rows], pa.string()).take(group_of_row)


def _join_filled(columns: Sequence[pa.Array], separator: str) -> pa.Array:
    """Join each row's texts, passing over blanks. A row of blanks alone stays blank."""
    text = columns[0]
    for column in columns[1:]:
        text = pc.coalesce(pc.binary_join_element_wise(text, column, separator), text, column)
    return text


def _differs(then: pa.Table, now: pa.Table, column: str) -> Flags:
    return np.asarray(pc.not_equal(then[column], now[column]).fill_null(True))


def _is_filled(texts: pa.Array) -> Flags:
    return np.asarray(pc.is_valid(texts))


def _holder_among(path: str, files: set[str]) -> str:
    """Return whichever of the files is this path or an archive that holds it, or else ""."""
    while path and path not in files:
        path = path.rpartition("/")[0]
    return path


def _some_files(names: Sequence[str]) -> str:
    # Most assets have one file, and making a phrase for each of 10,000 would take 0.1 s.
    return names[0] if len(names) == 1 else str(some_names(names, _NAMED_FILES))
