"""How sure the benefit of each option is, and that of the plan."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from georisk.core.arrays import Floats, Indices, Singles
from georisk.core.schema import curves_array, curves_column
from georisk.core.workers import in_threads
from georisk.decide.uncertainty import (
    CASES,
    Uncertainty,
    at_shifts,
    beyond_nothing,
    ends_of,
    from_log,
    holding,
    rises_at,
    sums_by,
)
from georisk.loss.shifts import AS_MODELLED, SHIFTS

_BENEFIT_RANGE = ("benefit_low_yen", "benefit_high_yen")


@dataclass(frozen=True)
class Benefits:
    """By option: the log of the loss over the horizon [option, shift], without it and with it."""

    names: pd.DataFrame  # `asset_id` and `option`, with the asset's line of `doubts`
    log_before: Floats
    log_after: Floats
    doubt: Uncertainty

    def table(self) -> pa.Table:
        curves: dict[str, np.ndarray] = {"log_before": self.log_before, "log_after": self.log_after}
        curves |= {"shift": self.doubt.case_shift, "log_factor": self.doubt.case_log_factor}
        table = pa.Table.from_pandas(self.names, preserve_index=False)
        for name, values in curves.items():
            table = table.append_column(name, curves_column(values))
        return table

    @classmethod
    def read(cls, table: pa.Table) -> "Benefits":
        sizes = dict.fromkeys(("log_before", "log_after"), len(SHIFTS))
        sizes |= dict.fromkeys(("shift", "log_factor"), CASES)
        before, after, *cases = (curves_array(table[name], size) for name, size in sizes.items())
        names = table.drop_columns(list(sizes)).to_pandas()
        return cls(names, before, after, Uncertainty.of(names).with_cases(*cases))

    def of(self, works: pd.DataFrame) -> "Benefits":
        """In the order of these."""
        rows = self.rows_of(works)
        curves = self.log_before[rows], self.log_after[rows]
        return Benefits(self.names.iloc[rows], *curves, self.doubt.take(rows))

    def rows_of(self, works: pd.DataFrame) -> Indices:
        own, wanted = (
            pd.MultiIndex.from_frame(t[["asset_id", "option"]]) for t in (self.names, works)
        )
        return np.asarray(own.get_indexer(wanted))

    def yen_at(self, shift: Floats, log_factor: Floats) -> Floats:
        before, after = (at_shifts(log, shift) for log in (self.log_before, self.log_after))
        return from_log(before + log_factor) - from_log(after + log_factor)

    def yen_at_points(self, rows: slice, shift: Singles, log_factor: Singles) -> Singles:
        """The same for some options, at the many points of `at_own_points`."""
        before, after = (
            np.exp(rises_at(log[rows], shift) + log_factor)
            * np.exp(log[rows, AS_MODELLED, None]).astype(np.float32)
            for log in (self.log_before, self.log_after)
        )
        return np.asarray(before - after)


def with_benefit_ranges(works: pd.DataFrame, benefits: Benefits) -> pd.DataFrame:
    """Of options, or of works that have `kept` only part of their option's benefit."""
    own, cost_yen = benefits.of(works), works["present_cost_yen"].to_numpy()
    kept = _kept(works)

    def figures(rows: slice, shift: Singles, log_factor: Singles) -> Floats:
        yen = kept[rows, None].astype(np.float32) * own.yen_at_points(rows, shift, log_factor)
        pays = np.count_nonzero(yen > cost_yen[rows, None].astype(np.float32), axis=1)
        return np.column_stack([beyond_nothing(ends_of(yen)), pays / yen.shape[1]])

    found = own.doubt.at_own_points(figures, in_threads)
    ends = holding(found, works["benefit_yen"].to_numpy())
    return works.assign(
        **dict(zip(_BENEFIT_RANGE, ends, strict=True)), probability_pays=found[:, 2]
    )


def plan_ranges(plan: pd.DataFrame, benefits: Benefits, seed: int) -> pd.DataFrame:
    """By `group`, and last for the whole plan, which `is_total`."""
    plan = plan.sort_values("asset_id")
    own, kept = benefits.of(plan), _kept(plan)
    group, names = pd.factorize(own.names["group"], use_na_sentinel=False)
    by_group = sums_by(group, len(names))

    def drawn(shift: Floats, log_factor: Floats) -> Floats:
        return by_group(kept[:, None] * own.yen_at(shift, log_factor))

    sums = np.hstack(list(own.doubt.in_joint_draws(drawn, seed)))
    benefit_yen, cost_yen = by_group(plan[["benefit_yen", "present_cost_yen"]].to_numpy(float)).T
    pays = (sums > cost_yen[:, None]).mean(axis=1)
    low, high = holding(ends_of(sums), benefit_yen)
    return (
        pd.DataFrame({"group": pd.Series(names, dtype="str")})
        .reindex(range(len(sums)))
        .assign(
            is_total=np.arange(len(sums)) == len(names),
            plan_benefit_yen=benefit_yen,
            plan_benefit_low_yen=low,
            plan_benefit_high_yen=high,
            plan_probability_pays=np.where(cost_yen > 0, pays, np.nan),
        )
    )


def _kept(works: pd.DataFrame) -> Floats:
    return np.asarray(works["kept"] if "kept" in works else np.ones(len(works)), dtype=np.float64)
