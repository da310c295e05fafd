"""The portfolio stage: what one earthquake does to the whole study, and to each group."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.core.problems import Problems, some_names
from georisk.core.rows import AS_IS
from georisk.hazard.curves import exceedance_probability
from georisk.loss.risk import return_rate
from georisk.scenarios.tables import EVENT_SHARES, GROUP_LOSSES, PORTFOLIO, PORTFOLIO_CURVES
from georisk.stages.events import scenario_inputs, share
from georisk.stages.fragility import Fragilities
from georisk.stages.inputs import all_rows
from georisk.stages.run import Run, Tables, encoded, in_this_process, problems_table
from georisk.store.cache import Entry

if TYPE_CHECKING:
    from georisk.scenarios.portfolio import Draws, Portfolio, Sampled
    from georisk.stages.exposure import Exposure

TABLES = (PORTFOLIO, PORTFOLIO_CURVES, EVENT_SHARES)
PUBLISHED = (PORTFOLIO, PORTFOLIO_CURVES)

MOST_GROUPS = 500
RETURN_PERIODS_YEARS = np.outer(
    [10, 100, 1000, 10_000], [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8]
).ravel()
# Less work than this takes less time than starting the workers.
_FEW_ASSET_DRAWS = 2**25
_FAR_KM = 1e5
_FAIR_COVERAGE = 0.8


def compute_portfolio(
    run: Run,
    fragilities: Fragilities,
    sites: Entry,
    losses: Sequence[Entry],
    risk: Entry,
    events: Sequence[Entry],
) -> list[Entry]:
    """Empty unless an earthquake shakes an asset. `events` comes from `compute_events`."""
    listed = next((entry for entry in events if "event_losses" in entry.hashes), None)
    if listed is None or not len(run.store.arrow(listed, "event_losses", ["number"])):
        return []

    def sample() -> Tables:
        from georisk.stages.exposure import load_exposure

        exposure, problems = load_exposure(run, fragilities, sites, losses), Problems()
        by_asset = run.store.frame(listed, "source_losses").groupby("asset_id")["annual_loss_yen"]
        assets = exposure.assets.assign(events_yen=exposure.assets["asset_id"].map(by_asset.sum()))
        names = _group_names(assets, problems)
        portfolio = _portfolio(run, fragilities, exposure, names)
        felt = run.store.frame(listed, "event_losses").sort_values("number")
        frames = _frames(run, assets, names, *_sample(run, portfolio, felt))
        return encoded(frames, [GROUP_LOSSES, PORTFOLIO_CURVES]) | problems_table(problems)

    with run.stage("portfolio"):
        analysis = run.settings.analysis
        key = scenario_inputs(run, fragilities, sites, losses)
        key += [analysis.seed, analysis.pml_return_period, analysis.horizon_years]
        sampled = run.cached("portfolio", key, sample)
        compare = partial(_with_coverage, run, fragilities, risk, listed, sampled)
        return [sampled, run.cached("portfolio", [key, risk.hashes], compare)]


def _with_coverage(
    run: Run, fragilities: Fragilities, risk: Entry, listed: Entry, sampled: Entry
) -> Tables:
    """Set the event set's loss against that from the hazard curves, which hold every source."""
    inputs, keys = fragilities.inputs, ["asset_id", "option"]
    ranked = run.store.frame(risk, "risk", [*keys, "measure", "annual_loss_yen"])
    ranked = ranked[(ranked["option"] == AS_IS) & (ranked["measure"] != "rain_daily")]
    ranked = ranked.merge(inputs.usable(all_rows(run, inputs.assets, [*keys, "group"])), on=keys)
    ranked_yen = ranked.set_index("asset_id")["annual_loss_yen"]

    shares = run.store.frame(listed, "source_losses")
    shares["coverage"] = share(shares["annual_loss_yen"], shares["asset_id"].map(ranked_yen))
    groups = run.store.frame(sampled, "group_losses")
    whole = groups["group"].map(ranked.groupby("group")["annual_loss_yen"].sum()).astype(float)
    groups["coverage"] = share(groups["assets_annual_loss_yen"], whole.fillna(ranked_yen.sum()))

    problems = _cautions(groups, run.store.frame(listed, "event_sources"))
    shares = shares.sort_values(["asset_id", "annual_loss_yen"], ascending=[True, False])
    return encoded({"portfolio": groups, "event_shares": shares}, TABLES) | problems_table(problems)


def _cautions(groups: pd.DataFrame, sources: pd.DataFrame) -> Problems:
    problems, coverage = Problems(), groups["coverage"].fillna(0)[0]
    lacking = sources.loc[sources["status"] == "lacking", "source"]
    if len(lacking) or not _FAIR_COVERAGE < coverage < 1 / _FAIR_COVERAGE:
        named = f". It lacks {len(lacking):,} source(s) ({some_names(lacking)})"
        problems.warn(
            f"the event set behind the portfolio gives {coverage:.0%} of the ranking's annual loss "
            f"from earthquakes{named if len(lacking) else ''}; see the table event_sources"
        )
    if len(spared := groups[(groups["pml_yen"] == 0) & (groups["annual_loss_yen"] > 0)]):
        problems.warn(
            f"portfolio PML is 0 for {some_names(spared['group'].fillna('the whole study'))}: "
            "in this event set any loss is rarer than pml_return_period; see portfolio_curves"
        )
    return problems


def _portfolio(
    run: Run, fragilities: Fragilities, exposure: Exposure, groups: pd.Index
) -> Portfolio:
    from georisk.scenarios.field import correlated_field
    from georisk.scenarios.portfolio import Portfolio
    from georisk.stages.exposure import load_steps

    settings, number = run.settings.scenarios, groups.get_indexer(exposure.assets["group"])
    return Portfolio(
        exposure.events,
        exposure.sites,
        correlated_field(_points(exposure), settings.correlation_length_km),
        settings.between_event_share,
        exposure.curves.log_first_level,
        load_steps(run, fragilities, exposure),
        exposure.curves.failure,
        np.where(number < 0, len(groups), number),  # one more group takes all the other assets
        len(groups) + 1,
    )


def _group_names(assets: pd.DataFrame, problems: Problems) -> pd.Index:
    losses = assets.dropna(subset="events_yen").groupby("group")["events_yen"].sum()
    if len(losses) > MOST_GROUPS:
        problems.warn(
            f"of {len(losses):,} groups, the portfolio shows the {MOST_GROUPS} with the largest "
            "annual loss; the others count in the whole study only"
        )
    return losses.nlargest(MOST_GROUPS).index


def _points(exposure: Exposure) -> Floats:
    """Assets without a position stand together if they share a hazard_id, and far from all else."""
    apart = _FAR_KM * (1 + pd.factorize(exposure.assets["hazard_id"], sort=True)[0])
    points = exposure.sites.points
    return np.where(np.isnan(points), apart[:, None], points)


def _sample(run: Run, portfolio: Portfolio, felt: pd.DataFrame) -> tuple[Draws, Sampled]:
    from georisk.scenarios.portfolio import draw_count, draw_events, joined, sample_losses, split

    assets, seed = len(portfolio.group_of_asset), run.settings.analysis.seed
    count = run.settings.scenarios.portfolio_samples or draw_count(len(felt), assets)
    number = felt["number"].to_numpy()
    rate = portfolio.events.annual_rate[number]
    draws = draw_events(number, rate, felt["mean_loss_yen"].to_numpy(), count, seed)
    arguments = [(portfolio, part, seed, task) for task, part in enumerate(split(draws))]
    mapper = run.map if count * assets > _FEW_ASSET_DRAWS else in_this_process
    done = {}
    for task, sampled in mapper(sample_losses, arguments):
        done[task] = sampled
        run.watcher.advanced(len(done), len(arguments))
    return draws, joined([done[task] for task in range(len(arguments))])


def _frames(
    run: Run, assets: pd.DataFrame, names: pd.Index, draws: Draws, sampled: Sampled
) -> dict[str, pd.DataFrame]:
    from georisk.scenarios.portfolio import annual_loss, loss_at_rates, probable_maximum_loss

    analysis = run.settings.analysis
    periods = np.unique([*RETURN_PERIODS_YEARS, 100_000, analysis.pml_return_period])
    rates = np.array([return_rate(period) for period in periods])
    by_group = assets.groupby("group")
    members = [(-1, None, assets), *((at, n, by_group.get_group(n)) for at, n in enumerate(names))]
    summary: list[dict[str, Any]] = []
    curves = []
    for at, name, own in members:
        scope = {"scope": "study" if name is None else "group", "group": name}
        loss, cut_rate = sampled.loss_yen[at], sampled.cut_rate[at]
        shaken = own["events_yen"].notna()
        mean, mean_se = annual_loss(loss, draws)
        pml, pml_se = probable_maximum_loss(loss, draws, return_rate(analysis.pml_return_period))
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
                    exceedance_probability(cut_rate, analysis.horizon_years)
                ),
            }
        )
        points = {"return_period_years": periods, "exceedance_probability": 1 / periods}
        curve = {"loss_yen": loss_at_rates(loss, draws.annual_rate, rates)}
        curves.append(pd.DataFrame(scope | points | curve).astype({"group": "str"}))
    return {"group_losses": pd.DataFrame(summary), "portfolio_curves": pd.concat(curves)}
