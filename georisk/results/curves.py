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
from georisk.loss.integrate import SiteCurves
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
    {**SITES.columns, **_LEVEL, **_RATE, "source_file": (TEXT, "of the curve")},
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
    "Loss by level",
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
    yield _by_level(run.frame("curves"))


def site(run: StoredRun) -> Iterator[pd.DataFrame]:
    if (sites := run.frame("sites")).empty:
        return
    curves = run.frame("curves")
    here = SiteCurves.build(sites, curves)
    levels, rates = zip(*map(here.points, range(len(sites))), strict=True)
    files = curves[["hazard_id", "source_file"]].assign(source_measure=curves["measure"])
    sites = sites.merge(files, how="left").assign(pga_log_sd=sites.get("pga_log_sd", 0.0))
    yield _by_level(sites.assign(levels=levels, annual_rates=rates))


def fragility(run: StoredRun) -> Iterator[pd.DataFrame]:
    ranked = run.frame("sites")[["asset_id", "option"]]
    for table in run.parts("fragility"):
        about = parquet.about(table)
        states = state_names(decode_ladders(about["states"]))
        probability = read_fragility(table).probability.mean(axis=1)
        frames = [
            _long(table, probability=probability[:, number]).assign(state=state)
            for number, state in enumerate(states)
        ]
        frame = pd.concat(frames)
        yield frame.merge(ranked) if run.manifest["skipped"] else frame


def loss(run: StoredRun) -> Iterator[pd.DataFrame]:
    for table in run.parts("loss"):
        stored = read_loss(table)
        mean = stored.mean_yen.mean(axis=1)
        user = np.minimum(stored.user_yen, mean)
        yield _long(
            table,
            mean_loss_yen=mean,
            operator_loss_yen=mean - user,
            user_loss_yen=user,
            pml_yen=stored.pml_yen,
            pml_discrete_yen=stored.pml_discrete_yen,
            failure_probability=stored.failure,
        )


def risk_curves(run: StoredRun) -> Iterator[pd.DataFrame]:
    sites, horizon = run.frame("sites"), run.manifest["settings"]["analysis"]["horizon_years"]
    curves = SiteCurves.build(sites, run.frame("curves"))
    rows = pd.MultiIndex.from_frame(sites[["asset_id", "option"]])
    for table in run.parts("loss"):
        ids = table.select(["asset_id", "option"]).to_pandas()
        here = curves.take(rows.get_indexer(pd.MultiIndex.from_frame(ids)))
        stored = loss_at_sites(table, here)
        levels, mean = stored.levels, stored.mean_yen.mean(axis=1)
        annual = _share_by_level(here.weights(levels, 1))
        yield _long(
            table,
            mean_loss_yen=mean,
            pml_yen=stored.pml_yen,
            failure_probability=stored.failure,
            annual_probability=exceedance_probability(here.rates_at(levels), 1),
            failure_density=annual * stored.failure / np.gradient(levels),
            cumulative_annual_loss_yen=_cumulative(annual * mean),
            cumulative_horizon_probability=_cumulative(
                _share_by_level(here.weights(levels, horizon)) * stored.failure
            ),
        )


def _share_by_level(weights: Floats) -> Floats:
    """The probability that the worst event lies nearer to each level than to its neighbours."""
    return -np.diff(weights, axis=1, append=0.0)


def _cumulative(shares: Floats) -> Floats:
    """Half of each level's share lies above it, but for the last, which takes all that is left."""
    total = shares.cumsum(axis=1)
    total[:, :-1] -= shares[:, :-1] / 2
    return total


def _by_level(curves: pd.DataFrame) -> pd.DataFrame:
    points = curves.drop(columns=["levels", "annual_rates"]).reset_index(drop=True)
    points = points.loc[points.index.repeat([len(levels) for levels in curves["levels"]])]
    rates = np.concatenate([[], *curves["annual_rates"]])
    return points.assign(
        level=np.concatenate([[], *curves["levels"]]),
        annual_rate=rates,
        annual_probability=exceedance_probability(rates, 1),
    )


def _long(table: pa.Table, **columns: Floats) -> pd.DataFrame:
    about = parquet.about(table)
    levels = about["levels"]
    ids = table.select(["asset_id", "option"]).take(np.arange(len(table)).repeat(len(levels)))
    return ids.to_pandas().assign(
        measure=about["measure"],
        level=np.tile(levels, len(table)),
        **{name: values.ravel() for name, values in columns.items()},
    )
