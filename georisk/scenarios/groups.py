"""What one earthquake does to the whole study and to each group, as the portfolio's tables."""

from typing import Any

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.core.language import Message
from georisk.core.problems import Problems
from georisk.core.workers import FanOut
from georisk.hazard.curves import exceedance_probability, return_rate
from georisk.scenarios import portfolio
from georisk.scenarios.coverage import share
from georisk.scenarios.exposure import Exposure
from georisk.scenarios.field import correlated_field
from georisk.scenarios.portfolio import Draws, Portfolio, Sampled
from georisk.scenarios.response import LossSteps
from georisk.scenarios.settings import Sampling

MOST_GROUPS = 500
RETURN_PERIODS_YEARS = np.outer(
    [10, 100, 1000, 10_000], [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8]
).ravel()
_FAR_KM = 1e5


def group_tables(
    exposure: Exposure,
    steps: LossSteps,
    source_losses: pd.DataFrame,
    event_losses: pd.DataFrame,
    sampling: Sampling,
    problems: Problems,
) -> FanOut[dict[str, pd.DataFrame]]:
    """Return the work that samples earthquakes and adds up their losses by group."""
    by_asset = source_losses.groupby("asset_id")["annual_loss_yen"].sum()
    assets = exposure.assets.assign(events_yen=exposure.assets["asset_id"].map(by_asset))
    names, settings, seed = _group_names(assets, problems), sampling.settings, sampling.seed
    group = names.get_indexer(assets["group"])
    whole = Portfolio(
        exposure.events,
        exposure.sites,
        correlated_field(_points(exposure), settings.correlation_length_km),
        settings.between_event_share,
        exposure.curves.log_first_level,
        steps,
        exposure.curves.failure,
        np.where(group < 0, len(names), group),  # one more group takes all the other assets
        len(names) + 1,
    )
    felt = event_losses.sort_values("number")
    numbers, mean_yen = felt["number"].to_numpy(), felt["mean_loss_yen"].to_numpy()
    count = settings.portfolio_samples or portfolio.draw_count(len(felt), len(assets))
    draws = portfolio.draw_events(
        numbers, exposure.events.annual_rate[numbers], mean_yen, count, seed
    )
    tasks = [(whole, part, seed, task) for task, part in enumerate(portfolio.split(draws))]

    def join(parts: list[Sampled]) -> dict[str, pd.DataFrame]:
        return _frames(assets, names, draws, portfolio.joined(parts), sampling)

    return FanOut(portfolio.sample_losses, tasks, join)


def _group_names(assets: pd.DataFrame, problems: Problems) -> pd.Index:
    losses = assets.dropna(subset="events_yen").groupby("group")["events_yen"].sum()
    if len(losses) > MOST_GROUPS:
        problems.warn(
            Message(
                "groups-cut-short",
                "of {count:,} groups, the portfolio shows the {most_groups} with the largest "
                "annual loss; the others count in the whole study only",
                count=len(losses),
                most_groups=MOST_GROUPS,
            )
        )
    return losses.nlargest(MOST_GROUPS).index


def _points(exposure: Exposure) -> Floats:
    """Assets without a position stand together if they share a hazard_id, and far from all else."""
    apart = _FAR_KM * (1 + pd.factorize(exposure.assets["hazard_id"], sort=True)[0])
    points = exposure.sites.points
    return np.where(np.isnan(points), apart[:, None], points)


def _frames(
    assets: pd.DataFrame, names: pd.Index, draws: Draws, sampled: Sampled, sampling: Sampling
) -> dict[str, pd.DataFrame]:
    periods = np.unique([*RETURN_PERIODS_YEARS, 100_000, sampling.pml_return_period])
    rates = np.array([return_rate(period) for period in periods])
    by_group = assets.groupby("group")
    members = [(-1, None, assets), *((i, n, by_group.get_group(n)) for i, n in enumerate(names))]
    summary: list[dict[str, Any]] = []
    curves = []
    for i, name, own in members:
        scope = {"scope": "study" if name is None else "group", "group": name}
        loss, cut_rate = sampled.loss_yen[i], sampled.cut_rate[i]
        shaken = own["events_yen"].notna()
        mean, mean_se = portfolio.annual_loss(loss, draws)
        pml, pml_se = portfolio.probable_maximum_loss(
            loss, draws, return_rate(sampling.pml_return_period)
        )
        summary.append(
            scope
            | {
                "assets": shaken.sum(),
                "annual_loss_yen": mean,
                "annual_loss_se_yen": mean_se,
                "assets_annual_loss_yen": own["events_yen"].sum(),
                "pml_yen": pml,
                "pml_se_yen": pml_se,
                "pml_ratio": float(share(pml, own.loc[shaken, "reference_yen"].sum())),
                "annual_cut_probability": float(exceedance_probability(cut_rate, 1)),
                "horizon_cut_probability": float(
                    exceedance_probability(cut_rate, sampling.horizon_years)
                ),
            }
        )
        points = {"return_period_years": periods, "exceedance_probability": 1 / periods}
        curve = {"loss_yen": portfolio.loss_at_rates(loss, draws.annual_rate, rates)}
        curves.append(pd.DataFrame(scope | points | curve).astype({"group": "str"}))
    return {"group_losses": pd.DataFrame(summary), "portfolio_curves": pd.concat(curves)}
