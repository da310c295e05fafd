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
    ends_of,
    sums_by,
    widened_to,
    with_zeros,
    yen_at,
)
from georisk.loss.shifts import AS_MODELLED, SHIFTS


@dataclass(frozen=True)
class Benefits:
    """The log of each option's loss over the horizon [option, shift], without it and with it.

    Both are `centred`, so the mean of their difference is the option's `benefit_yen`.
    """

    names: pd.DataFrame  # `asset_id` and `option`, with the asset's line of `doubts`
    log_before: Floats
    log_after: Floats
    uncertainty: Uncertainty

    def table(self) -> pa.Table:
        """Return the stored form, which `read` reads."""
        curves: dict[str, np.ndarray] = {
            "log_before": self.log_before,
            "log_after": self.log_after,
            "shift": self.uncertainty.case_shift,
            "log_factor": self.uncertainty.case_log_factor,
        }
        table = pa.Table.from_pandas(self.names, preserve_index=False)
        for name, values in curves.items():
            table = table.append_column(name, curves_column(values))
        return table

    @classmethod
    def read(cls, table: pa.Table) -> "Benefits":
        names = table.drop_columns(["log_before", "log_after", "shift", "log_factor"]).to_pandas()
        uncertainty = Uncertainty.of(names).with_cases(
            curves_array(table["shift"], CASES), curves_array(table["log_factor"], CASES)
        )
        log_before = curves_array(table["log_before"], len(SHIFTS))
        log_after = curves_array(table["log_after"], len(SHIFTS))
        return cls(names, log_before, log_after, uncertainty)

    def of(self, works: pd.DataFrame) -> "Benefits":
        """Return the benefits of these works' options, in the order of the works."""
        rows = self.rows_of(works)
        return Benefits(
            self.names.iloc[rows],
            self.log_before[rows],
            self.log_after[rows],
            self.uncertainty.take(rows),
        )

    def rows_of(self, works: pd.DataFrame) -> Indices:
        """Return the row of each work's option."""
        key = ["asset_id", "option"]
        numbered = self.names[key].assign(row=np.arange(len(self.names)))
        return np.asarray(works[key].merge(numbered, how="left")["row"].to_numpy(np.intp))

    def yen_at(self, shift: Floats, log_factor: Floats) -> Floats:
        """Return the benefits at these shifts and log factors, [option, draw]."""
        before_yen = yen_at(self.log_before, shift, log_factor)
        before_yen -= yen_at(self.log_after, shift, log_factor)
        return before_yen

    def yen_at_points(self, rows: slice) -> Singles:
        """Return the benefits of some options at the points of their uncertainty."""

        def loss_yen(log_yen: Floats) -> Singles:
            yen = self.uncertainty.log_ratios_at_points(log_yen, rows)
            np.exp(yen, out=yen)
            yen *= np.exp(log_yen[rows, AS_MODELLED, None]).astype(np.float32)
            return yen

        return np.asarray(loss_yen(self.log_before) - loss_yen(self.log_after))


def with_benefit_ranges(works: pd.DataFrame, benefits: Benefits) -> pd.DataFrame:
    """Return options or works with the range of each one's benefit, and its chance of paying."""
    benefits = benefits.of(works)
    cost_yen = works["present_cost_yen"].to_numpy(np.float32)
    benefit_share = _benefit_share(works).astype(np.float32)

    def of_block(rows: slice) -> tuple[Floats, Floats]:
        yen = benefits.yen_at_points(rows)
        yen *= benefit_share[rows, None]
        paying_points = np.bitwise_count(np.packbits(yen > cost_yen[rows, None], axis=1))
        return with_zeros(ends_of(yen)), paying_points.sum(axis=1) / yen.shape[1]

    ends, probabilities = zip(*in_threads(of_block, benefits.uncertainty.blocks()), strict=True)
    low_yen, high_yen = widened_to(works["benefit_yen"].to_numpy(), np.concatenate(ends))
    return works.assign(
        benefit_low_yen=low_yen,
        benefit_high_yen=high_yen,
        probability_pays=np.concatenate(probabilities),
    )


def plan_ranges(plan: pd.DataFrame, benefits: Benefits, seed: int) -> pd.DataFrame:
    """Return the range of the plan's benefit by `group`, and last that of all, which `is_total`."""
    plan = plan.sort_values("asset_id")
    benefits = benefits.of(plan)
    benefit_share = _benefit_share(plan)
    group_of_work, groups = pd.factorize(benefits.names["group"], use_na_sentinel=False)
    sum_by_group = sums_by(group_of_work, len(groups))

    def sums_of_draws(shift: Floats, log_factor: Floats) -> Floats:
        return sum_by_group(benefit_share[:, None] * benefits.yen_at(shift, log_factor))

    drawn_yen = np.hstack(list(benefits.uncertainty.in_joint_draws(sums_of_draws, seed)))
    benefit_yen, cost_yen = sum_by_group(
        plan[["benefit_yen", "present_cost_yen"]].to_numpy(float)
    ).T
    probability_pays = (drawn_yen > cost_yen[:, None]).mean(axis=1)
    low_yen, high_yen = widened_to(benefit_yen, ends_of(drawn_yen))
    lines = pd.DataFrame({"group": pd.Series(groups, dtype="str")}).reindex(range(len(groups) + 1))
    return lines.assign(
        is_total=lines.index == len(groups),
        plan_benefit_yen=benefit_yen,
        plan_benefit_low_yen=low_yen,
        plan_benefit_high_yen=high_yen,
        plan_probability_pays=np.where(cost_yen > 0, probability_pays, np.nan),
    )


def _benefit_share(works: pd.DataFrame) -> Floats:
    """Return the share of its option's benefit that each has. An option itself has all of it."""
    if "benefit_share" not in works:
        return np.ones(len(works))
    return np.asarray(works["benefit_share"], dtype=np.float64)
