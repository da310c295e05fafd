"""What one earthquake does to the whole study and to each group, as the portfolio's tables."""

from typing import Any

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats, Singles
from georisk.core.language import Message
from georisk.core.problems import Problems
from georisk.core.workers import FanOut
from georisk.hazard.curves import exceedance_probability, return_rate
from georisk.scenarios import portfolio
from georisk.scenarios.coverage import share
from georisk.scenarios.event_set import EventSet
from georisk.scenarios.exposure import Exposure
from georisk.scenarios.field import correlated_field
from georisk.scenarios.portfolio import Draws, Portfolio, Sampled
from georisk.scenarios.response import Curves, HeldScatter, LossSteps
from georisk.scenarios.settings import Sampling

MOST_GROUPS = 500
RETURN_PERIODS_YEARS = np.outer(
    [10, 100, 1000, 10_000], [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8]
).ravel()
_UNCORRELATED_KM = 1e5


def group_tables(
    exposure: Exposure,
    curves: Curves,
    steps: LossSteps,
    held: HeldScatter,
    events: EventSet,
    source_losses: pd.DataFrame,
    event_losses: pd.DataFrame,
    sampling: Sampling,
    problems: Problems,
) -> FanOut[dict[str, pd.DataFrame]]:
    """Return the work that samples earthquakes and adds up their losses by group."""
    settings = sampling.settings
    annual_yen = source_losses.groupby("asset_id")["annual_loss_yen"].sum()
    assets = exposure.assets.assign(
        annual_loss_yen=exposure.assets["asset_id"].map(annual_yen),  # NaN if nothing shakes it
        reference_yen=curves.reference_yen,
    )
    group_names = _costliest_groups(assets, problems)
    group = group_names.get_indexer(assets["group"])
    sites = events.sites_of(exposure)
    points = _field_points(sites.points, assets["hazard_id"])
    study = Portfolio(
        events=events,
        sites=sites,
        field=correlated_field(points, settings.correlation_length_km),
        between_event_share=settings.between_event_share,
        log_first_level=curves.log_first_level,
        steps=steps,
        failure=curves.failure,
        # One more group takes all the other assets.
        group_of_asset=np.where(group < 0, len(group_names), group),
        group_count=len(group_names) + 1,
        held=held,
    )
    felt = event_losses.sort_values("number")
    felt_events = felt["number"].to_numpy()
    draws = portfolio.draw_events(
        felt_events,
        events.annual_rate[felt_events],
        felt["mean_loss_yen"].to_numpy(),
        settings.portfolio_samples or portfolio.draw_count(len(felt), len(assets)),
        sampling.seed,
    )
    tasks = [
        (study, task_draws, sampling.seed, number)
        for number, task_draws in enumerate(portfolio.split_draws(draws))
    ]

    def join(parts: list[Sampled]) -> dict[str, pd.DataFrame]:
        return _frames(assets, group_names, draws, portfolio.join_samples(parts), sampling)

    return FanOut(portfolio.sample_losses, tasks, join)


def _costliest_groups(assets: pd.DataFrame, problems: Problems) -> pd.Index:
    losses = assets.dropna(subset="annual_loss_yen").groupby("group")["annual_loss_yen"].sum()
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


def _field_points(points: Floats, hazard_ids: pd.Series) -> Floats:
    """Put assets without a position together if they share a curve, and far from all else."""
    far_km = _UNCORRELATED_KM * (1 + pd.factorize(hazard_ids, sort=True)[0])
    return np.where(np.isnan(points), far_km[:, None], points)


def _frames(
    assets: pd.DataFrame, group_names: pd.Index, draws: Draws, sampled: Sampled, sampling: Sampling
) -> dict[str, pd.DataFrame]:
    periods = np.unique([*RETURN_PERIODS_YEARS, 100_000, sampling.pml_return_period])
    rates = np.array([return_rate(period) for period in periods])
    by_group = assets.groupby("group")
    scopes = [(portfolio.WHOLE_STUDY, None, assets)]
    scopes += [(group, name, by_group.get_group(name)) for group, name in enumerate(group_names)]
    summaries, curves = [], []
    for group, name, members in scopes:
        scope = {"scope": "study" if name is None else "group", "group": name}
        loss_yen = sampled.loss_yen[group]
        summary = _summary(members, loss_yen, sampled.cut_rate[group], draws, sampling)
        summaries.append(scope | summary)
        curve = {
            "return_period_years": periods,
            "exceedance_probability": 1 / periods,
            "loss_yen": portfolio.loss_at_rates(loss_yen, draws.annual_rate, rates),
        }
        curves.append(pd.DataFrame(scope | curve).astype({"group": "str"}))
    return {"group_losses": pd.DataFrame(summaries), "portfolio_curves": pd.concat(curves)}


def _summary(
    members: pd.DataFrame, loss_yen: Singles, cut_rate: Floats, draws: Draws, sampling: Sampling
) -> dict[str, Any]:
    """Return one group's figures in the table `portfolio`."""
    shaken = members["annual_loss_yen"].notna()
    annual_yen, annual_se_yen = portfolio.annual_loss(loss_yen, draws)
    pml_rate = return_rate(sampling.pml_return_period)
    pml_yen, pml_se_yen = portfolio.probable_maximum_loss(loss_yen, draws, pml_rate)
    return {
        "assets": shaken.sum(),
        "annual_loss_yen": annual_yen,
        "annual_loss_se_yen": annual_se_yen,
        "assets_annual_loss_yen": members["annual_loss_yen"].sum(),
        "pml_yen": pml_yen,
        "pml_se_yen": pml_se_yen,
        "pml_ratio": float(share(pml_yen, members.loc[shaken, "reference_yen"].sum())),
        "annual_cut_probability": float(exceedance_probability(cut_rate, 1)),
        "horizon_cut_probability": float(exceedance_probability(cut_rate, sampling.horizon_years)),
    }
