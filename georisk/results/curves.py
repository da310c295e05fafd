"""Stored curves laid out with a row for each level, as people query and plot them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

from georisk.core.arrays import Floats
from georisk.core.schema import NUMBER, TEXT, TableSchema
from georisk.hazard.curves import CURVES, exceedance_probability
from georisk.loss.curves import read_loss
from georisk.loss.fragility import decode_ladders, read_fragility, state_names
from georisk.loss.given_pgv import for_many_years
from georisk.loss.standing import loss_at_sites
from georisk.results.stored import StoredRun
from georisk.site.locate import SITES
from georisk.store import parquet

_ROW = {"asset_id": (TEXT, "the asset"), "option": (TEXT, "`as_is`, or the option")}
_LEVEL = {"level": (NUMBER, "cm/s for velocity, Gal for acceleration, mm for rain")}
_RATE = {
    "annual_rate": (NUMBER, "of exceeding the level"),
    "annual_probability": (NUMBER, "1 - exp(-rate)"),
}

HAZARD = TableSchema(
    "hazard",
    "Every hazard curve that was read",
    {name: CURVES.columns[name] for name in ("hazard_id", "measure")}
    | _LEVEL
    | _RATE
    | {name: CURVES.columns[name] for name in ("years", "source_file")},
)
SITE = TableSchema(
    "site",
    "The curve at each asset in its model's measure, and how it was made",
    {name: column for name, column in SITES.columns.items() if name != "ground_file"}
    | _LEVEL
    | _RATE
    | {"source_file": (TEXT, "of the curve")},
)
FRAGILITY = TableSchema(
    "fragility",
    "Probability of reaching each damage state, by level",
    _ROW
    | {"state": (TEXT, "the damage state"), "measure": (TEXT, "of the level")}
    | _LEVEL
    | {"probability": (NUMBER, "of reaching the state")},
)
LOSS = TableSchema(
    "loss",
    "Loss by level. For a pond that slides on a curve of PGV, the level is that PGV's median PGA",
    _ROW
    | {"measure": (TEXT, "of the level")}
    | _LEVEL
    | {
        "mean_loss_yen": (NUMBER, "NEL, if an event of this level occurs"),
        "operator_loss_yen": (NUMBER, "the operator's part of it"),
        "user_loss_yen": (NUMBER, "the users' part"),
        "pml_yen": (NUMBER, "the 90 % loss, by the kind's method"),
        "pml_discrete_yen": (NUMBER, "the same from the outcomes or samples as they are"),
        "failure_probability": (NUMBER, "as the kind defines failure"),
    },
)
RISK_CURVES = TableSchema(
    "risk_curves",
    "Hazard and loss side by side, and how risk builds up with level. Unlike `fragility` and "
    "`loss`, it credits a slope with having stood",
    {name: LOSS.columns[name] for name in (*_ROW, "measure", "level", "mean_loss_yen", "pml_yen")}
    | {
        "annual_probability": (NUMBER, "of exceeding the level; blank outside the hazard curve"),
        "failure_density": (NUMBER, "annual failure probability per unit of level"),
        "cumulative_annual_loss_yen": (NUMBER, "from events up to this level"),
        "cumulative_horizon_probability": (NUMBER, "of failure in events up to this level"),
        "failure_probability": (NUMBER, "in an event of this level"),
    },
)


def hazard(run: StoredRun) -> Iterator[pd.DataFrame]:
    """Yield the rows of `HAZARD`."""
    yield _row_per_point(run.frame("curves"))


def site(run: StoredRun) -> Iterator[pd.DataFrame]:
    """Yield the rows of `SITE`."""
    sites = run.frame("sites")
    if sites.empty:
        return
    curves = run.frame("curves")
    levels, rates = zip(*map(run.site_curves.points, range(len(sites))), strict=True)
    files = curves[["hazard_id", "source_file"]].assign(source_measure=curves["measure"])
    sites = sites.merge(files, how="left").assign(pga_log_sd=sites.get("pga_log_sd", 0.0))
    yield _row_per_point(sites.assign(levels=levels, annual_rates=rates))


def fragility(run: StoredRun) -> Iterator[pd.DataFrame]:
    """Yield the rows of `FRAGILITY`, shard by shard."""
    ranked_rows = run.frame("sites", list(_ROW))[list(_ROW)] if run.manifest["skipped"] else None
    for shard in run.parts("fragility"):
        states = state_names(decode_ladders(parquet.about(shard)["states"]))
        probability = read_fragility(shard).probability.mean(axis=1)  # [row, state, level]
        by_state = []
        for number, state in enumerate(states):
            table = _row_per_level(shard, probability=probability[:, number])
            by_state.append(table.append_column("state", pa.repeat(state, len(table))))
        frame = pa.concat_tables(by_state).to_pandas()
        yield frame if ranked_rows is None else frame.merge(ranked_rows)


def loss(run: StoredRun) -> Iterator[pd.DataFrame]:
    """Yield the rows of `LOSS`, shard by shard."""
    for shard in run.parts("loss"):
        losses = read_loss(shard)
        mean_yen = losses.mean_yen.mean(axis=1)
        user_yen = np.minimum(losses.user_yen, mean_yen)
        yield _row_per_level(
            shard,
            mean_loss_yen=mean_yen,
            operator_loss_yen=mean_yen - user_yen,
            user_loss_yen=user_yen,
            pml_yen=losses.pml_yen,
            pml_discrete_yen=losses.pml_discrete_yen,
            failure_probability=losses.failure,
        ).to_pandas()


def risk_curves(run: StoredRun) -> Iterator[pd.DataFrame]:
    """Yield the rows of `RISK_CURVES`, shard by shard."""
    horizon_years = run.manifest["settings"]["analysis"]["horizon_years"]
    for shard in run.parts("loss"):
        hazard = run.site_curves_at(shard)
        losses = loss_at_sites(shard, hazard)
        levels = losses.levels
        mean_yen = losses.mean_yen.mean(axis=1)
        annual_share = _share_by_level(hazard.weights(levels, 1))
        horizon_failure, horizon_hazard = for_many_years(shard, losses.failure, hazard)
        horizon_share = _share_by_level(horizon_hazard.weights(levels, horizon_years))
        yield _row_per_level(
            shard,
            mean_loss_yen=mean_yen,
            pml_yen=losses.pml_yen,
            failure_probability=losses.failure,
            annual_probability=exceedance_probability(hazard.rates_at(levels), 1),
            failure_density=annual_share * losses.failure / np.gradient(levels),
            cumulative_annual_loss_yen=_cumulative(annual_share * mean_yen),
            cumulative_horizon_probability=_cumulative(horizon_share * horizon_failure),
        ).to_pandas()


def _share_by_level(weights: Floats) -> Floats:
    """Return the probability that the worst event is nearer to each level than to any other."""
    return -np.diff(weights, axis=1, append=0.0)


def _cumulative(shares: Floats) -> Floats:
    """Sum the shares up to each level. Half of a level's own lies above it, but for the last."""
    total = shares.cumsum(axis=1)
    total[:, :-1] -= shares[:, :-1] / 2
    return total


def _row_per_point(curves: pd.DataFrame) -> pd.DataFrame:
    """Spread hazard curves, which have a row each, over a row for each of their points."""
    points = curves.drop(columns=["levels", "annual_rates"]).reset_index(drop=True)
    points = points.loc[points.index.repeat([len(levels) for levels in curves["levels"]])]
    rates = np.concatenate([[], *curves["annual_rates"]])
    return points.assign(
        level=np.concatenate([[], *curves["levels"]]),
        annual_rate=rates,
        annual_probability=exceedance_probability(rates, 1),
    )


def _row_per_level(shard: pa.Table, **curves: Floats) -> pa.Table:
    """Spread curves [row, level] of a shard's rows over a row for each level."""
    about = parquet.about(shard)
    levels = about["levels"]
    shard_rows = np.arange(len(shard)).repeat(len(levels))
    return pa.table(
        {
            **{name: shard[name].take(shard_rows) for name in _ROW},
            "measure": pa.repeat(about["measure"], len(shard_rows)),
            "level": np.tile(levels, len(shard)),
            **{name: values.ravel() for name, values in curves.items()},
        }
    )
