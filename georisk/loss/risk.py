"""Risk of each row from its loss and its hazard, with a warning where that rests on little."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from georisk.core.arrays import Floats
from georisk.core.language import Message
from georisk.core.measures import UNITS
from georisk.core.problems import Problem, some_names
from georisk.core.rows import AS_IS
from georisk.core.schema import NUMBER, TEXT, TableSchema
from georisk.core.workers import Workers, in_threads
from georisk.hazard.curves import exceedance_probability
from georisk.loss.curves import Loss, read_loss
from georisk.loss.integrate import SiteCurves, value_at
from georisk.store import parquet
from georisk.store.cache import StoredTable

END_SHARE = 0.05  # of annual loss, beyond which an end of the curve earns a warning
STEP_SHARE = 0.85  # of the whole loss in one step of the grid; the error can then pass 1 %

RISK = TableSchema(
    "risk",
    "Risk of each asset as it stands and with each option",
    {
        "asset_id": (TEXT, "the asset"),
        "option": (TEXT, "`as_is`, or the option"),
        "annual_loss_yen": (NUMBER, "expected loss a year"),
        "annual_loss_se_yen": (NUMBER, "its standard error from sampling alone"),
        "annual_operator_loss_yen": (NUMBER, "the part that falls on the operator"),
        "annual_user_loss_yen": (NUMBER, "the part that falls on users, such as detours"),
        "annual_failure_probability": (NUMBER, "of failure, as its kind defines it, in a year"),
        "horizon_failure_probability": (NUMBER, "the same within `horizon_years`"),
        "measure": (TEXT, "of the asset's model"),
        "pml_level": (NUMBER, "the level at the site with the return period `pml_return_period`"),
        "nel_ratio": (NUMBER, "mean loss at that level, over `reference_yen`"),
        "pml_ratio": (NUMBER, "90 % loss at that level by the kind's method, over `reference_yen`"),
        "pml_discrete_ratio": (NUMBER, "the same from the outcomes or samples as they are"),
        "pml_yen": (NUMBER, "`pml_ratio` in yen"),
        "reference_yen": (NUMBER, "`value_yen`, or for a slope its worst possible outcome"),
    },
)


def return_rate(return_period_years: float) -> float:
    """The annual rate at which H_1 = 1 / R."""
    return -math.log1p(-1 / return_period_years)


def risk_table(
    sites: pd.DataFrame,
    curves: pd.DataFrame,
    losses: Sequence[StoredTable],
    horizon_years: float,
    return_period_years: float,
    workers: Workers,
) -> tuple[pd.DataFrame, list[Problem]]:
    """With the warnings on the assets as they stand. `losses` are read a few at a time."""
    site_curves = SiteCurves.build(sites, curves)
    names = zip(sites["asset_id"].tolist(), sites["option"].tolist(), strict=True)
    position = {pair: number for number, pair in enumerate(names)}

    def of_shard(stored: StoredTable) -> tuple[pd.DataFrame, list[Problem]]:
        table = stored.arrow()
        ids, options = table["asset_id"].to_pylist(), table["option"].to_pylist()
        hazard = site_curves.take(np.array([position[p] for p in zip(ids, options, strict=True)]))
        loss, measure = read_loss(table), parquet.about(table)["measure"]
        figures = assess(loss, hazard, horizon_years, return_period_years)
        annual_yen = figures["annual_loss_yen"]
        return pd.DataFrame({"asset_id": ids, "option": options, "measure": measure} | figures), [
            Problem(message, asset_id=ids[row], option=AS_IS, severity="warning")
            for row, message in cautions(
                loss, hazard, annual_yen, return_period_years, UNITS[measure]
            )
            if options[row] == AS_IS
        ]

    parts, problems = [], []
    for part, warnings in in_threads(of_shard, losses):
        parts.append(part)
        problems += warnings
        workers.advanced(len(parts), len(losses))
    risk = pd.concat(parts).sort_values(["asset_id", "option"], ignore_index=True)
    if not (finite := np.isfinite(risk.select_dtypes("number")).all(axis=1)).all():
        raise ArithmeticError(f"risk is not finite for {some_names(risk['asset_id'][~finite])}")
    return risk, problems


def assess(
    loss: Loss, hazard: SiteCurves, horizon_years: float, return_period_years: float
) -> dict[str, Floats]:
    annual = hazard.mean(
        loss.levels,
        np.concatenate([loss.user_yen[:, None], loss.failure[:, None], loss.mean_yen], axis=1),
    )
    user_yen, failure, by_scramble = annual[:, 0], annual[:, 1], annual[:, 2:]
    scrambles = by_scramble.shape[1]
    total = _mean(by_scramble)
    user = np.minimum(user_yen, total)
    spread = ((by_scramble - total[:, None]) ** 2).sum(axis=1) / max(scrambles - 1, 1)
    level = hazard.level_at(return_rate(return_period_years))
    counted = np.asarray(return_rate(return_period_years) <= hazard.end(last=False)[1] * (1 + 1e-9))

    def at_return_period(curves: Floats) -> Floats:
        return np.where(counted, value_at(loss.levels, curves, level), 0.0)

    def ratio(yen: Floats) -> Floats:
        reference = loss.reference_yen
        return np.divide(yen, reference, out=np.zeros_like(yen), where=reference > 0)

    pml_yen = at_return_period(loss.pml_yen)
    horizon = hazard.mean(loss.levels, loss.failure[:, None], horizon_years)[:, 0]
    return {
        "annual_loss_yen": total,
        "annual_loss_se_yen": np.sqrt(spread / scrambles),
        "annual_operator_loss_yen": total - user,
        "annual_user_loss_yen": user,
        "annual_failure_probability": failure.clip(0, 1),
        "horizon_failure_probability": horizon.clip(0, 1),
        "pml_level": level,
        "nel_ratio": ratio(at_return_period(loss.mean_yen.mean(axis=1))),
        "pml_ratio": ratio(pml_yen),
        "pml_discrete_ratio": ratio(at_return_period(loss.pml_discrete_yen)),
        "pml_yen": pml_yen,
        "reference_yen": loss.reference_yen,
    }


def cautions(
    loss: Loss, hazard: SiteCurves, annual_loss_yen: Floats, return_period_years: float, unit: str
) -> Iterator[tuple[int, Message]]:
    """Row and warning, wherever the answer leans on what the curves do not resolve."""
    mean, hazard = loss.mean_yen.mean(axis=1), hazard.as_read
    cut = ~hazard.complete
    (first, first_rate), (last, last_rate) = hazard.end(last=False), hazard.end(last=True)
    enough = END_SHARE * annual_loss_yen
    most_above = mean.max(axis=1) * exceedance_probability(last_rate, 1)
    for row in np.flatnonzero(cut & (most_above > enough)).tolist():
        message = Message(
            "curve-ends-early",
            "the hazard curve ends at {level:.4g} {unit}; stronger events are counted at that "
            "level and may cost up to {most_yen:,.0f} yen a year, against an annual loss of "
            "{annual_loss_yen:,.0f}",
            level=last[row],
            unit=unit,
            most_yen=most_above[row],
            annual_loss_yen=annual_loss_yen[row],
        )
        yield row, message
    most_below = value_at(loss.levels, mean, first) * (1 - exceedance_probability(first_rate, 1))
    at_rest = mean[:, 0] * exceedance_probability(first_rate, 1)
    for row in np.flatnonzero(cut & (most_below > enough) & (at_rest <= enough)).tolist():
        message = Message(
            "curve-starts-late",
            "the hazard curve starts at {level:.4g} {unit}, where there is already loss; weaker "
            "events are not counted and may add up to {most_yen:,.0f} yen a year to "
            "{annual_loss_yen:,.0f}",
            level=first[row],
            unit=unit,
            most_yen=most_below[row],
            annual_loss_yen=annual_loss_yen[row],
        )
        yield row, message
    for row in np.flatnonzero(at_rest > enough).tolist():
        message = Message(
            "loss-at-rest",
            "{share:.0%} of the annual loss is the chance of failing at {level:g} {unit}, counted "
            "anew every year. The asset stands, so check its strength and the scatter given for it",
            share=at_rest[row] / annual_loss_yen[row],
            level=loss.levels[0],
            unit=unit,
        )
        yield row, message
    rate, years = return_rate(return_period_years), return_period_years
    for row in np.flatnonzero(cut & (rate < last_rate * (1 - 1e-9))).tolist():
        yield (
            row,
            Message(
                "pml-beyond-curve",
                "the hazard curve ends below the {years:g}-year level; NEL and PML are those at "
                "its end",
                years=years,
            ),
        )
    for row in np.flatnonzero(rate > first_rate * (1 + 1e-9)).tolist():
        if hazard.listed[row]:
            yield (
                row,
                (
                    Message(
                        "pml-rarer-list",
                        "its listed earthquakes together are rarer than once in {years:g} years; "
                        "NEL and PML are given as 0",
                        years=years,
                    )
                ),
            )
        else:
            yield (
                row,
                Message(
                    "pml-below-curve",
                    "the hazard curve starts above the {years:g}-year level; NEL and PML are "
                    "given as 0",
                    years=years,
                ),
            )
    jump = np.diff(mean, axis=1)
    for row in np.flatnonzero(jump.max(axis=1) > STEP_SHARE * mean.max(axis=1)).tolist():
        low, high = loss.levels[jump[row].argmax() :][:2]
        message = Message(
            "loss-in-one-step",
            "nearly all the loss sets in between {low:g} and {high:g} {unit}, one step of the "
            "grid, so the annual figures may be out by several per cent; is there no scatter?",
            low=low,
            high=high,
            unit=unit,
        )
        yield row, message


def _mean(by_scramble: Floats) -> Floats:
    """Exact for a row that is not sampled, whether or not it shares its shard with one that is."""
    first = by_scramble[:, :1]
    return np.asarray(first[:, 0] + (by_scramble - first).mean(axis=1))
