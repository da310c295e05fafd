"""The works that a plan may choose from: each option by its last year, and the money for them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from georisk.core.arrays import Floats
from georisk.core.language import Message
from georisk.core.problems import Problems
from georisk.core.rows import AS_IS, is_in
from georisk.core.settings import Settings
from georisk.decide.economics import discounts, present_cost_yen
from georisk.loss.years import Ageing, Name, positions_of, with_lives

Aim = Literal["net_benefit", "loss_avoided"]
# Assumptions: the least ratio of benefit to cost, and the share of the best that will do instead.
_LEAST_RATIO, _SHARE_OF_BEST_RATIO = 0.01, 0.1


class Decision(Settings):
    """A decision requires or rules out one option of one asset."""

    asset_id: str = Field(description="of the asset")
    option: str = Field(description="its option")
    required: Literal["yes", "no", "either"] = Field(
        description="in the plan whatever it costs, never, or if it is worth it"
    )


def with_decisions(
    options: pd.DataFrame, decided: Sequence[Decision], problems: Problems
) -> pd.DataFrame:
    """Return the options with `required` replaced by the decisions, in their order.

    To require a work frees the others of its asset.
    """
    required = options["required"].to_numpy(dtype=object, copy=True)
    is_decided = is_in(options["asset_id"], [decision.asset_id for decision in decided])
    rows_by_asset = {}
    if is_decided.any():
        rows_by_asset = options.groupby(options["asset_id"].where(is_decided).to_numpy()).indices
    for decision in decided:
        asset_rows = rows_by_asset.get(decision.asset_id, np.zeros(0, dtype=int))
        option_rows = asset_rows[options["option"].iloc[asset_rows] == decision.option]
        if not len(option_rows):
            message = Message(
                "decision-unmatched",
                'has no effect for "{asset_id}", which has no option "{option}"',
                asset_id=decision.asset_id,
                option=decision.option,
            )
            problems.warn(message, column="analysis.decided")
            continue
        if decision.required == "yes":
            required[asset_rows[required[asset_rows] == "yes"]] = None
        required[option_rows] = None if decision.required == "either" else decision.required
    return options.assign(required=pd.array(required, dtype="str"))


@dataclass(frozen=True)
class Budget:
    """The money that a plan may spend, and what it is to be spent for."""

    total_yen: float | None = None
    yearly_yen: tuple[float, ...] = ()  # of a programme; without one, all is built now
    aim: Aim = "net_benefit"
    least_ratio: float | None = None
    discount_rate: float = 0.0  # which makes it dearer to pay ahead of a work's last year

    @property
    def years(self) -> int:
        return len(self.yearly_yen) or 1

    @property
    def limits(self) -> Floats:
        """The most that can be spent by the end of each year. It is empty if there is no limit.

        A work may be paid for in any years up to its last, so these are the only limits.
        """
        if not self.yearly_yen:
            return np.array([] if self.total_yen is None else [self.total_yen], dtype=np.float64)
        return np.cumsum(self.yearly_yen, dtype=np.float64).clip(max=self.most_yen)

    @property
    def is_spent(self) -> bool:
        """Whether the money is there to be spent, so that a price counts only against it."""
        return self.aim == "loss_avoided" and len(self.limits) > 0

    @property
    def most_yen(self) -> float:
        """The most that can be spent within all the limits."""
        total = np.inf if self.total_yen is None else self.total_yen
        return min(total, sum(self.yearly_yen)) if self.yearly_yen else total

    @property
    def discounts(self) -> Floats:
        """The present value of 1 yen that is paid at the start of each year."""
        return np.asarray((1 + self.discount_rate) ** -np.arange(self.years, dtype=np.float64))

    def spends(self, works: pd.DataFrame) -> Floats:
        """Return what each work takes of each of the `limits`, [limit, work]."""
        year = np.arange(len(self.limits))[:, None] + 1
        counts_against = year >= works["last_year"].to_numpy()
        return np.asarray(counts_against * works["cost_yen"].to_numpy(np.float64))

    def affords(self, works: pd.DataFrame) -> pd.Series:
        """Return whether each work would fit, if it were the only one."""
        fits = (self.spends(works) <= self.limits[:, None]).all(axis=0)
        return pd.Series(fits, works.index)

    def least_ratio_among(self, works: pd.DataFrame) -> float:
        """Return the ratio that a work must reach. If much loss is not counted, all are low."""
        if self.least_ratio is not None:
            return self.least_ratio
        best_ratio = works["option_ratio"].to_numpy(np.float64).max(initial=0)
        return float(min(_LEAST_RATIO, _SHARE_OF_BEST_RATIO * best_ratio))

    def admits(self, works: pd.DataFrame) -> pd.Series:
        """Return whether each work returns enough to be bought with money that is to be spent."""
        return (works["option_ratio"] >= self.least_ratio_among(works)) | (not self.is_spent)

    def with_sum(self, yen: float) -> "Budget":
        """Return a budget of another sum in all, spread over the years as this one is."""
        if not self.yearly_yen:
            return replace(self, total_yen=yen)
        if self.most_yen > 0:  # both limits grow alike, so a larger sum has more by every year
            yearly_yen = np.array(self.yearly_yen) * (yen / self.most_yen)
            return replace(self, total_yen=yen, yearly_yen=tuple(yearly_yen))
        weights = np.array(self.yearly_yen) if any(self.yearly_yen) else np.ones(self.years)
        return replace(self, total_yen=None, yearly_yen=tuple(yen * weights / weights.sum()))


def list_works(
    options: pd.DataFrame,
    budget: Budget,
    horizon_years: int,
    rate: float,
    courses: Mapping[Name, Floats],
    life_yen: float | None,
) -> pd.DataFrame:
    """Return each option that is allowed, with each `last_year`. A plan maximises their `value`.

    A later work has lost the benefit of the years before its last, and is priced here as if all
    were paid in that year. `benefit_share` is the share of its option's benefit that is left.
    `value` counts the benefit `priority` times, and so does `option_ratio`, which is that of the
    option's benefit to its present cost.
    """
    is_required = options["required"] == "yes"
    is_settled = is_in(options["asset_id"], options["asset_id"][is_required])
    is_free = options["required"].isna() & ~is_settled
    allowed = options[is_required | is_free].reset_index(drop=True)
    allowed["priority"] = allowed["priority"].fillna(1.0)
    allowed["option_ratio"] = allowed["priority"] * allowed["benefit_cost_ratio"]
    works_by_year = [allowed.assign(last_year=1)]
    for delay in range(1, budget.years):
        cost_yen = (1 + rate) ** -delay * present_cost_yen(allowed, horizon_years - delay, rate)
        benefit_yen = _delayed_benefit(allowed, delay, horizon_years, rate, courses, life_yen)
        delayed = allowed.assign(
            last_year=delay + 1,
            benefit_yen=benefit_yen,
            present_cost_yen=cost_yen,
            net_benefit_yen=benefit_yen - cost_yen,
            benefit_cost_ratio=benefit_yen / cost_yen,
        )
        works_by_year.append(delayed)
    works = pd.concat(works_by_year)
    full_benefit_yen = allowed["benefit_yen"].reindex(works.index)
    share = works["benefit_yen"] / full_benefit_yen.where(full_benefit_yen != 0)
    works["benefit_share"] = share.fillna(1.0).clip(0, 1)
    works["value"] = works["net_benefit_yen"]
    if budget.is_spent:
        works["value"] += works["cost_yen"] * (1 + rate) ** (1 - works["last_year"])
    works["value"] += (works["priority"] - 1) * works["benefit_yen"]
    return works.reset_index(drop=True)


def without_priority(works: pd.DataFrame) -> pd.DataFrame:
    """Return the works as they would be listed if no asset had a priority."""
    first_ratio = works["benefit_cost_ratio"].where(works["last_year"] == 1)
    return works.assign(
        priority=1.0,
        value=value_in_yen(works),
        option_ratio=first_ratio.groupby([works["asset_id"], works["option"]]).transform("max"),
    )


def value_in_yen(works: pd.DataFrame) -> pd.Series:
    """Return what each work gives of the plan's aim, with its benefit counted once."""
    return works["value"] - (works["priority"] - 1) * works["benefit_yen"]


def _delayed_benefit(
    options: pd.DataFrame,
    delay: int,
    horizon_years: int,
    rate: float,
    courses: Mapping[Name, Floats],
    life_yen: float | None,
) -> Floats:
    """Return the benefit of each option if it is built so many years late."""
    later_discounts = discounts(horizon_years, rate)[delay:]
    avoided_yen = with_lives(
        options["annual_loss_avoided_yen"], options["annual_deaths_avoided"], life_yen
    )
    benefit_yen = np.asarray(avoided_yen * later_discounts.sum())
    if not courses:
        return benefit_yen
    ageing = options[["ageing_per_year", "service_life_years"]].to_numpy()
    for (asset_id, option), row in positions_of(options).items():
        if (asset_id, option) not in courses:
            continue
        # What a new work would avoid in each year, and then what is left of one built late.
        effect = Ageing(asset_id, option, *ageing[row]).effect(horizon_years)
        as_new_yen = np.full(horizon_years, avoided_yen[row])
        if (asset_id, AS_IS) in courses:
            aged_yen = courses[asset_id, AS_IS] - courses[asset_id, option]
            np.divide(aged_yen, effect, out=as_new_yen, where=effect > 1e-6)
        benefit_yen[row] = (later_discounts * as_new_yen[delay:] * effect[:-delay]).sum()
    return benefit_yen
