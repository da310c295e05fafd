"""What each option is worth. Loss and upkeep fall at the end of each year, and are discounted."""

from collections.abc import Mapping
from itertools import combinations, pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from georisk.core.arrays import Floats
from georisk.core.language import Message
from georisk.core.problems import Problems
from georisk.core.rows import AS_IS
from georisk.core.schema import INTEGER, NUMBER, TEXT, TableSchema
from georisk.loss.years import Name, with_lives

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
    """Present value of 1 yen a year: (1 - (1 + r)^-T) / r."""
    span = np.asarray(years, dtype=np.float64)
    return -np.expm1(-span * np.log1p(rate)) / rate if rate else span


def discounts(horizon_years: int, rate: float) -> Floats:
    """[year]: the present value of 1 yen at the end of each."""
    return np.diff(annuity(np.arange(horizon_years + 1), rate))


def years_of_annuity(value: ArrayLike, rate: float) -> Floats:
    """The inverse of `annuity`; NaN for a value that no number of years gives."""
    wanted = np.asarray(value, dtype=np.float64)
    possible = np.where((wanted >= 0) & (wanted * rate < 1), wanted, np.nan)
    return -np.log1p(-possible * rate) / np.log1p(rate) if rate else possible


def builds(years: ArrayLike, service_life_years: ArrayLike, rate: float) -> Floats:
    """Present value of paying 1 yen now, and again whenever a life ends before `years`."""
    span, life = np.asarray(years, dtype=float), np.asarray(service_life_years, dtype=float)
    count = np.maximum(np.ceil(span / life), 1)
    return np.where(np.isnan(life), 1.0, annuity(count * life, rate) / annuity(life, rate))


def present_cost_yen(options: pd.DataFrame, years: int, rate: float) -> pd.Series:
    """Of building each, and of its renewals and upkeep over so many years."""
    built = options["cost_yen"] * builds(years, options["service_life_years"], rate)
    return built + options["annual_upkeep_yen"] * annuity(years, rate)


def appraise(
    costs: pd.DataFrame,
    risk: pd.DataFrame,
    horizon_years: int,
    rate: float,
    courses: Mapping[Name, Floats] | None = None,
    life_yen: float | None = None,
) -> pd.DataFrame:
    """`courses` has the loss by year, with lives priced, of the rows whose loss changes."""
    figures = ["annual_loss_yen", "annual_deaths"]
    risk = risk.reindex(columns=["asset_id", "option", "horizon_failure_probability", *figures])
    options = costs.merge(risk, on=["asset_id", "option"]).sort_values(["asset_id", "option"])
    before = risk[risk["option"] == AS_IS].set_index("asset_id").loc[options["asset_id"], figures]
    before_yen = with_lives(before["annual_loss_yen"], before["annual_deaths"], life_yen)
    yen_avoided, deaths_avoided = (before.to_numpy() - options[figures].to_numpy()).T
    avoided = with_lives(yen_avoided, deaths_avoided, life_yen)
    cost, upkeep, life = (
        options[c] for c in ("cost_yen", "annual_upkeep_yen", "service_life_years")
    )
    benefit = avoided * annuity(horizon_years, rate)
    present_cost = present_cost_yen(options, horizon_years, rate)
    saving = avoided - upkeep
    payback = years_of_annuity(cost / saving.where(saving > 0), rate).copy()
    elapsed, courses = annuity(np.arange(horizon_years + 1), rate), courses or {}
    for place, work in enumerate(options.itertuples()):
        if (losses := courses.get((work.asset_id, work.option))) is not None:
            avoided_so_far = _so_far(
                courses.get((work.asset_id, AS_IS), before_yen[place]) - losses, elapsed
            )
            saved = avoided_so_far - work.annual_upkeep_yen * elapsed
            benefit[place] = avoided_so_far[-1]
            payback[place] = years_of_annuity(_first_reaching(saved, work.cost_yen, elapsed), rate)
    return (
        options.assign(
            annual_loss_avoided_yen=yen_avoided,
            annual_deaths_avoided=deaths_avoided,
            benefit_yen=benefit,
            present_cost_yen=present_cost,
            net_benefit_yen=benefit - present_cost,
            benefit_cost_ratio=benefit / present_cost,
            # What one life does not repay, no later life does.
            payback_years=np.where(payback > life, np.nan, payback),
        )
        .reindex(columns=list(OPTIONS.columns))
        .reset_index(drop=True)
    )


def _so_far(yearly_yen: Floats | float, elapsed: Floats) -> Floats:
    """The present value by the end of each year from 0. `elapsed` is that of 1 yen a year."""
    if np.ndim(yearly_yen) == 0:
        return yearly_yen * elapsed
    return np.append(0, np.cumsum(yearly_yen * np.diff(elapsed)))


def _first_reaching(saved_yen: Floats, cost_yen: float, elapsed: Floats) -> float:
    """The annuity at which the savings first reach the cost; NaN if not within the horizon."""
    if not (year := int((saved_yen >= cost_yen).argmax())):
        return np.nan
    return float(np.interp(cost_yen, saved_yen[year - 1 : year + 1], elapsed[year - 1 : year + 1]))


def life_cycle(
    annual_loss_yen: float,
    options: pd.DataFrame,
    horizon_years: int,
    rate: float,
    courses: Mapping[str, Floats] | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The lines of Yoshii's Fig. 8 for one asset, and their crossings. `courses` are by option."""
    years, courses = np.arange(horizon_years + 1), courses or {}
    elapsed = annuity(years, rate)
    # For each line, by the end of each year: what has been built, and all other outlay.
    lines = {AS_IS: (np.zeros(len(years)), _so_far(courses.get(AS_IS, annual_loss_yen), elapsed))}
    for row in options.itertuples():
        yearly_yen = courses.get(row.option, row.annual_loss_yen) + row.annual_upkeep_yen
        built = row.cost_yen * builds(years, row.service_life_years, rate)
        lines[row.option] = built, _so_far(yearly_yen, elapsed)
    costs = pd.concat(
        pd.DataFrame({"option": name, "year": years, "life_cycle_cost_yen": built + spent})
        for name, (built, spent) in lines.items()
    )
    # Each year's start (after any renewal) and end. In between, cost is linear in the annuity.
    ends = elapsed.repeat(2)[1:-1]
    paths = {
        name: built[1:].repeat(2) + spent.repeat(2)[1:-1] for name, (built, spent) in lines.items()
    }
    crossings = []
    for one, other in combinations(paths, 2):
        gap = paths[one] - paths[other]
        apart = np.flatnonzero(gap)
        for before, after in pairwise(apart):
            if gap[before] * gap[after] < 0:
                share = gap[before] / (gap[before] - gap[before + 1])
                year, cost = (
                    v[before] + share * (v[before + 1] - v[before]) for v in (ends, paths[one])
                )
                pair = (one, other) if gap[after] < 0 else (other, one)
                crossings.append((*pair, float(years_of_annuity(year, rate)), cost))
    crossed = pd.DataFrame(crossings, columns=list(CROSSINGS.columns)[1:])
    return costs, crossed.sort_values("year")


def warn_of_idle(options: pd.DataFrame, costs: pd.DataFrame, problems: Problems) -> None:
    avoided = options["annual_loss_avoided_yen"].mask(options["annual_deaths_avoided"] > 0)
    for idle, message in (
        (avoided == 0, Message("option-no-change", "this option does not change the annual loss")),
        (avoided < 0, Message("option-raises-loss", "this option raises the annual loss")),
    ):
        rows = costs.merge(options[idle][["asset_id", "option"]])
        problems.warn_at(rows, None, message)
