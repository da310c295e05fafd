"""What each option is worth. Loss and upkeep fall at the end of each year, and are discounted."""

from collections.abc import Iterator, Mapping
from itertools import combinations, pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from georisk.core.arrays import Floats
from georisk.core.language import Message
from georisk.core.problems import Problems
from georisk.core.rows import AS_IS, is_in
from georisk.core.schema import INTEGER, NUMBER, TEXT, TableSchema
from georisk.loss.years import Name, positions_of, with_lives

OPTIONS = TableSchema(
    "options",
    "What each option costs and saves over the horizon",
    {
        "asset_id": (TEXT, "the asset"),
        "option": (TEXT, "the option"),
        "cost_yen": (NUMBER, "paid now"),
        "annual_loss_yen": (NUMBER, "with the option, in the first year"),
        "annual_loss_avoided_yen": (NUMBER, "the asset's annual loss less that"),
        "annual_deaths": (NUMBER, "with the option; blank where nobody is stated"),
        "annual_deaths_avoided": (NUMBER, "the asset's less that"),
        "benefit_yen": (
            NUMBER,
            "loss avoided over the horizon, discounted; with lives at `life_yen`",
        ),
        "benefit_low_yen": (NUMBER, "its 5 % point, under doubt about the models and the costs"),
        "benefit_high_yen": (NUMBER, "its 95 % point"),
        "probability_pays": (NUMBER, "that the net benefit is positive, at the price given"),
        "present_cost_yen": (NUMBER, "`cost_yen` with discounted upkeep and renewals"),
        "net_benefit_yen": (NUMBER, "benefit less present cost"),
        "benefit_cost_ratio": (NUMBER, "benefit over present cost"),
        "payback_years": (NUMBER, "until discounted savings repay the cost; blank if never"),
        "horizon_failure_probability": (NUMBER, "with the option"),
        "annual_upkeep_yen": (NUMBER, "as given"),
        "service_life_years": (NUMBER, "as given"),
        "ageing_per_year": (NUMBER, "as given"),
        "required": (TEXT, "as given"),
        "priority": (NUMBER, "of its asset, as given"),
    },
)
LIFE_CYCLE = TableSchema(
    "life_cycle",
    "Life-cycle cost by year, as the asset stands and with each option",
    {
        "asset_id": (TEXT, "the asset"),
        "option": (TEXT, "`as_is`, or the option"),
        "year": (INTEGER, "from 0 to the horizon"),
        "life_cycle_cost_yen": (NUMBER, "works, upkeep and expected loss so far, discounted"),
    },
)
CROSSINGS = TableSchema(
    "crossings",
    "Where one life-cycle cost line falls below another, within the horizon",
    {
        "asset_id": (TEXT, "the asset"),
        "option": (TEXT, "the cheaper one from then on"),
        "overtakes": (TEXT, "the cheaper one until then"),
        "year": (NUMBER, "when"),
        "life_cycle_cost_yen": (NUMBER, "where they meet"),
    },
)


def annuity(years: ArrayLike, rate: float) -> Floats:
    """Return the present value of 1 yen a year: (1 - (1 + r)^-T) / r."""
    span = np.asarray(years, dtype=np.float64)
    return -np.expm1(-span * np.log1p(rate)) / rate if rate else span


def discounts(horizon_years: int, rate: float) -> Floats:
    """Return the present value of 1 yen at the end of each year."""
    return np.diff(annuity(np.arange(horizon_years + 1), rate))


def years_of_annuity(value: ArrayLike, rate: float) -> Floats:
    """Return the years for which 1 yen a year has this present value; NaN if none have."""
    wanted = np.asarray(value, dtype=np.float64)
    possible = np.where((wanted >= 0) & (wanted * rate < 1), wanted, np.nan)
    return -np.log1p(-possible * rate) / np.log1p(rate) if rate else possible


def building_factor(years: ArrayLike, service_life_years: ArrayLike, rate: float) -> Floats:
    """Return the present value of paying 1 yen now, and whenever a life ends before `years`."""
    life_years = np.asarray(service_life_years, dtype=float)
    build_count = np.maximum(np.ceil(np.asarray(years, dtype=float) / life_years), 1)
    with_renewals = annuity(build_count * life_years, rate) / annuity(life_years, rate)
    return np.where(np.isnan(life_years), 1.0, with_renewals)


def present_cost_yen(options: pd.DataFrame, years: int, rate: float) -> pd.Series:
    """Return the present cost of each option with its renewals and upkeep over so many years."""
    works_yen = options["cost_yen"] * building_factor(years, options["service_life_years"], rate)
    return works_yen + options["annual_upkeep_yen"] * annuity(years, rate)


def appraise(
    costs: pd.DataFrame,
    risk: pd.DataFrame,
    horizon_years: int,
    rate: float,
    courses: Mapping[Name, Floats] | None = None,
    life_yen: float | None = None,
) -> pd.DataFrame:
    """Return the table `OPTIONS`, as yet without its ranges.

    `courses` has the loss by year, with lives priced, of the rows whose loss changes.
    """
    figures = ["annual_loss_yen", "annual_deaths"]
    risk = risk.reindex(columns=["asset_id", "option", "horizon_failure_probability", *figures])
    risk = risk[is_in(risk["asset_id"], costs["asset_id"])]
    options = costs.merge(risk, on=["asset_id", "option"]).sort_values(["asset_id", "option"])
    before = risk[risk["option"] == AS_IS].set_index("asset_id").loc[options["asset_id"], figures]
    loss_avoided_yen, deaths_avoided = (before.to_numpy() - options[figures].to_numpy()).T
    avoided_yen = with_lives(loss_avoided_yen, deaths_avoided, life_yen)
    benefit_yen = avoided_yen * annuity(horizon_years, rate)
    cost_yen, upkeep_yen = options["cost_yen"], options["annual_upkeep_yen"]
    saving_yen = avoided_yen - upkeep_yen
    payback_years = years_of_annuity(cost_yen / saving_yen.where(saving_yen > 0), rate).copy()

    # Where the loss changes from year to year, the years are added one by one instead.
    if courses:
        annuities = annuity(np.arange(horizon_years + 1), rate)
        before_yen = with_lives(before["annual_loss_yen"], before["annual_deaths"], life_yen)
        for (asset_id, option), row in positions_of(options).items():
            if (asset_id, option) in courses:
                as_is_yen = courses.get((asset_id, AS_IS), before_yen[row])
                gained_yen = _accumulated(as_is_yen - courses[asset_id, option], annuities)
                saved_yen = gained_yen - upkeep_yen.iloc[row] * annuities
                benefit_yen[row] = gained_yen[-1]
                repaid = _annuity_when_repaid(saved_yen, cost_yen.iloc[row], annuities)
                payback_years[row] = years_of_annuity(repaid, rate)

    # What one life does not repay, no later life does.
    payback_years[payback_years > options["service_life_years"].to_numpy()] = np.nan
    present_yen = present_cost_yen(options, horizon_years, rate)
    options = options.assign(
        annual_loss_avoided_yen=loss_avoided_yen,
        annual_deaths_avoided=deaths_avoided,
        benefit_yen=benefit_yen,
        present_cost_yen=present_yen,
        net_benefit_yen=benefit_yen - present_yen,
        benefit_cost_ratio=benefit_yen / present_yen,
        payback_years=payback_years,
    )
    return options.reindex(columns=list(OPTIONS.columns)).reset_index(drop=True)


def _accumulated(yearly_yen: Floats | float, annuities: Floats) -> Floats:
    """Return the present value by the end of each year from 0. `annuities` is that of 1 a year."""
    if np.ndim(yearly_yen) == 0:
        return yearly_yen * annuities
    return np.append(0, np.cumsum(yearly_yen * np.diff(annuities)))


def _annuity_when_repaid(saved_yen: Floats, cost_yen: float, annuities: Floats) -> float:
    """Return the annuity at which the savings first reach the cost; NaN if not in the horizon."""
    year = int((saved_yen >= cost_yen).argmax())
    if year == 0:
        return np.nan
    around = slice(year - 1, year + 1)
    return float(np.interp(cost_yen, saved_yen[around], annuities[around]))


def life_cycle(
    annual_loss_yen: float,
    options: pd.DataFrame,
    horizon_years: int,
    rate: float,
    courses: Mapping[str, Floats] | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the lines of Yoshii's Fig. 8 for one asset, and their crossings.

    `courses` has the loss by year of each option whose loss changes.
    """
    courses = courses or {}
    years = np.arange(horizon_years + 1)
    annuities = annuity(years, rate)
    # By the end of each year: the cost of works, and that of loss and upkeep.
    works_yen = {AS_IS: np.zeros(len(years))}
    running_yen = {AS_IS: _accumulated(courses.get(AS_IS, annual_loss_yen), annuities)}
    for row in options.itertuples():
        yearly_yen = courses.get(row.option, row.annual_loss_yen) + row.annual_upkeep_yen
        works_yen[row.option] = row.cost_yen * building_factor(years, row.service_life_years, rate)
        running_yen[row.option] = _accumulated(yearly_yen, annuities)
    lines = pd.concat(
        pd.DataFrame(
            {"option": name, "year": years, "life_cycle_cost_yen": yen + running_yen[name]}
        )
        for name, yen in works_yen.items()
    )

    # A path has a corner at each year's start (after any renewal) and at its end. In between,
    # cost is linear in the annuity.
    corner_annuities = annuities.repeat(2)[1:-1]
    paths = {
        name: yen[1:].repeat(2) + running_yen[name].repeat(2)[1:-1]
        for name, yen in works_yen.items()
    }
    crossings = pd.DataFrame(
        list(_crossings(paths, corner_annuities, rate)), columns=list(CROSSINGS.columns)[1:]
    )
    return lines, crossings.sort_values("year")


def _crossings(
    paths: Mapping[str, Floats], annuities: Floats, rate: float
) -> Iterator[tuple[str, str, float, float]]:
    """Yield for each crossing the option that becomes cheaper, the other, the year and the cost."""
    for one, other in combinations(paths, 2):
        path = paths[one]
        gap = path - paths[other]
        for before, after in pairwise(np.flatnonzero(gap)):
            if gap[before] * gap[after] < 0:
                share = gap[before] / (gap[before] - gap[before + 1])
                when = annuities[before] + share * (annuities[before + 1] - annuities[before])
                cost_yen = path[before] + share * (path[before + 1] - path[before])
                cheaper, dearer = (one, other) if gap[after] < 0 else (other, one)
                yield cheaper, dearer, float(years_of_annuity(when, rate)), cost_yen


def warn_of_idle(options: pd.DataFrame, costs: pd.DataFrame, problems: Problems) -> None:
    """Warn of each option that saves neither money nor lives, at its row in `costs`."""
    avoided_yen = options["annual_loss_avoided_yen"].mask(options["annual_deaths_avoided"] > 0)
    no_change = Message("option-no-change", "this option does not change the annual loss")
    raises_loss = Message("option-raises-loss", "this option raises the annual loss")
    for is_idle, message in ((avoided_yen == 0, no_change), (avoided_yen < 0, raises_loss)):
        if is_idle.any():
            problems.warn_at(costs.merge(options[is_idle][["asset_id", "option"]]), None, message)
