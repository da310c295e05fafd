"""The works that a plan may choose from: each option in each year, and the money that there is."""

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
from georisk.loss.years import Ageing, Name, with_lives

Aim = Literal["net_benefit", "loss_avoided"]


class Decision(Settings):
    asset_id: str = Field(description="of the asset")
    option: str = Field(description="its option")
    required: Literal["yes", "no", "either"] = Field(
        description="in the plan whatever it costs, never, or if it is worth it"
    )


def with_decisions(
    options: pd.DataFrame, decided: Sequence[Decision], problems: Problems
) -> pd.DataFrame:
    """They replace `required`, in their order. To require a work frees its asset's others."""
    required = options["required"].to_numpy(dtype=object, copy=True)
    named = options["asset_id"].where(is_in(options["asset_id"], [d.asset_id for d in decided]))
    by_asset = options.groupby(named.to_numpy()).indices if named.notna().any() else {}
    for decision in decided:
        own = by_asset.get(decision.asset_id, np.zeros(0, dtype=int))
        if not len(meant := own[options["option"].iloc[own] == decision.option]):
            message = Message(
                "decision-unmatched",
                'has no effect for "{asset_id}", which has no option "{option}"',
                asset_id=decision.asset_id,
                option=decision.option,
            )
            problems.warn(message, column="analysis.decided")
            continue
        if decision.required == "yes":
            required[own[required[own] == "yes"]] = None
        required[meant] = None if decision.required == "either" else decision.required
    return options.assign(required=pd.array(required, dtype="str"))


@dataclass(frozen=True)
class Budget:
    total_yen: float | None = None
    yearly_yen: tuple[float, ...] = ()  # of a programme; without one, all is built now
    aim: Aim = "net_benefit"

    @property
    def years(self) -> int:
        return len(self.yearly_yen) or 1

    @property
    def limits(self) -> Floats:
        """Each year's, then the total, of those that there are."""
        total = [] if self.total_yen is None else [self.total_yen]
        return np.array([*self.yearly_yen, *total], dtype=np.float64)

    @property
    def is_spent(self) -> bool:
        """Whether the money is there to be spent, so that a price counts only against it."""
        return self.aim == "loss_avoided" and len(self.limits) > 0

    @property
    def most_yen(self) -> float:
        """That it lets be spent."""
        total = np.inf if self.total_yen is None else self.total_yen
        return min(total, sum(self.yearly_yen)) if self.yearly_yen else total

    def spends(self, works: pd.DataFrame) -> Floats:
        """[limit, work]: what each work takes of each of `limits`."""
        year = np.arange(len(self.limits))[:, None] + 1
        draws = (year == works["year"].to_numpy()) | (year > len(self.yearly_yen))
        return np.asarray(draws * works["cost_yen"].to_numpy(np.float64))

    def affords(self, works: pd.DataFrame) -> pd.Series:
        """Each work, if it were the only one."""
        fits = (self.spends(works) <= self.limits[:, None]).all(axis=0)
        return pd.Series(fits, works.index)

    def of(self, yen: float) -> "Budget":
        """Another sum in all, spread over the years as this one is."""
        if not self.yearly_yen:
            return replace(self, total_yen=yen)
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
    """Each option that is allowed, in each year. The plan makes the sum of `value` the largest.

    A later work is paid for later, and has lost the benefit of the years before it. `kept` is the
    share of its benefit that is left.
    """
    required = options["required"] == "yes"
    free = options["required"].isna() & ~is_in(options["asset_id"], options["asset_id"][required])
    now = options[required | free].reset_index(drop=True)
    years = [now.assign(year=1)]
    for delay in range(1, budget.years):
        present_cost = (1 + rate) ** -delay * present_cost_yen(now, horizon_years - delay, rate)
        benefit = _delayed_benefit(now, delay, horizon_years, rate, courses, life_yen)
        years.append(
            now.assign(
                year=delay + 1,
                benefit_yen=benefit,
                present_cost_yen=present_cost,
                net_benefit_yen=benefit - present_cost,
                benefit_cost_ratio=benefit / present_cost,
            )
        )
    works = pd.concat(years)
    at_once = now["benefit_yen"].reindex(works.index)
    works["kept"] = (works["benefit_yen"] / at_once.where(at_once != 0)).fillna(1.0).clip(0, 1)
    price_yen = works["cost_yen"] * (1 + rate) ** (1 - works["year"])
    works["value"] = works["net_benefit_yen"] + budget.is_spent * price_yen
    return works.reset_index(drop=True)


def _delayed_benefit(
    options: pd.DataFrame,
    delay: int,
    horizon_years: int,
    rate: float,
    courses: Mapping[Name, Floats],
    life_yen: float | None,
) -> Floats:
    years_left = discounts(horizon_years, rate)[delay:]
    avoided = with_lives(
        options["annual_loss_avoided_yen"], options["annual_deaths_avoided"], life_yen
    )
    benefit = avoided * years_left.sum()
    for place, work in enumerate(map(Ageing._make, options[list(Ageing._fields)].to_numpy())):
        if (losses := courses.get(work[:2])) is None:
            continue
        # What a new work would avoid in each year, and then what is left of one built late.
        effect, as_new = work.effect(horizon_years), np.full(horizon_years, avoided[place])
        if (as_is := courses.get((work.asset_id, AS_IS))) is not None:
            np.divide(as_is - losses, effect, out=as_new, where=effect > 1e-6)
        benefit[place] = (years_left * as_new[delay:] * effect[:-delay]).sum()
    return np.asarray(benefit)
