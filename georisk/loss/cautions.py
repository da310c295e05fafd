"""Warn where a row's risk rests on little."""

from collections.abc import Iterator

import numpy as np

from georisk.core.arrays import Flags, Floats
from georisk.core.language import Message
from georisk.hazard.curves import exceedance_probability, return_rate
from georisk.loss.curves import Loss, over_scrambles
from georisk.loss.integrate import SiteCurves, value_at
from georisk.loss.standing import SurvivalRecord

END_SHARE = 0.05  # of annual loss, beyond which an end of the curve earns a warning
UNLIKELY_RECORD = 0.1  # an asset that was less likely to stand so long has suspect inputs
STEP_SHARE = 0.85  # of the whole loss in one step of the grid; the error can then pass 1 %

# These say in `most_yen` how much annual loss may be missing.
OF_MISSED_LOSS = ("curve-ends-early", "curve-starts-late")

Remarks = Iterator[tuple[int, Message]]  # each warning, after the row that it concerns


def cautions(
    loss: Loss, hazard: SiteCurves, annual_loss_yen: Floats, return_period_years: float, unit: str
) -> Remarks:
    """Yield a warning wherever a row's figures lean on what its curves do not resolve."""
    mean_yen = over_scrambles(loss.mean_yen)
    yield from _late_losses(loss.levels, mean_yen, hazard.as_read, annual_loss_yen, unit)
    yield from _early_losses(loss.levels, mean_yen, hazard.as_read, annual_loss_yen, unit)
    yield from _pml_off_curve(hazard.as_read, return_period_years)
    yield from _sudden_losses(loss.levels, mean_yen, unit)


def unlikely_records(record: SurvivalRecord, exceeded: Floats) -> Remarks:
    """Yield a warning for each row that was unlikely to stand as long as it is said to have."""
    chance = record.chance_of_standing(exceeded)
    for row in _rows(chance < UNLIKELY_RECORD):
        message = Message(
            "unlikely-to-have-stood",
            "its inputs give it a chance of {chance:.1%} to stand {years:g} years, so its loss "
            "rests on its being far stronger than they say; check them, and years_stood",
            chance=chance[row],
            years=record.years[row],
        )
        yield row, message


def _late_losses(
    levels: Floats, mean_yen: Floats, hazard: SiteCurves, annual_loss_yen: Floats, unit: str
) -> Remarks:
    """Warn where much loss would be added if the hazard curve went on along its last slope.

    Real curves steepen, so that is the most that is missed.
    """
    last_level, last_rate = hazard.end(last=True)
    notable_yen = END_SHARE * annual_loss_yen
    rows = np.flatnonzero(~hazard.complete & (mean_yen.max(axis=1) * last_rate > notable_yen))
    log_excess = np.log(levels / last_level[rows, None])  # [row, level]
    lows, highs = log_excess[:, :-1].clip(min=0), log_excess[:, 1:].clip(min=0)
    rates = last_rate[rows, None] * np.exp(hazard.last_slope()[rows, None] * (lows + highs) / 2)
    rises_yen = np.diff(mean_yen[rows], axis=1) * (highs - lows) / np.diff(np.log(levels))
    added_yen = (rises_yen * exceedance_probability(rates, 1)).sum(axis=1)
    for row, most_yen in zip(rows.tolist(), added_yen.tolist(), strict=True):
        if most_yen > notable_yen[row]:
            message = Message(
                "curve-ends-early",
                "the hazard curve ends at {level:.4g} {unit}; stronger events may add up to "
                "{most_yen:,.0f} yen a year to {annual_loss_yen:,.0f}. Give a longer curve, such "
                "as `georisk fetch` gets",
                level=last_level.item(row),
                unit=unit,
                most_yen=most_yen,
                annual_loss_yen=annual_loss_yen.item(row),
            )
            yield row, message


def _early_losses(
    levels: Floats, mean_yen: Floats, hazard: SiteCurves, annual_loss_yen: Floats, unit: str
) -> Remarks:
    """Warn where there is much loss at the hazard curve's first level, or even at rest."""
    first_level, first_rate = hazard.end(last=False)
    first_chance = exceedance_probability(first_rate, 1)
    notable_yen = END_SHARE * annual_loss_yen
    most_below_yen = value_at(levels, mean_yen, first_level) * (1 - first_chance)
    at_rest_yen = mean_yen[:, 0] * first_chance
    fails_at_rest = at_rest_yen > notable_yen
    for row in _rows(~hazard.complete & (most_below_yen > notable_yen) & ~fails_at_rest):
        message = Message(
            "curve-starts-late",
            "the hazard curve starts at {level:.4g} {unit}, where there is already loss; weaker "
            "events are not counted and may add up to {most_yen:,.0f} yen a year to "
            "{annual_loss_yen:,.0f}",
            level=first_level[row],
            unit=unit,
            most_yen=most_below_yen[row],
            annual_loss_yen=annual_loss_yen[row],
        )
        yield row, message
    for row in _rows(fails_at_rest):
        message = Message(
            "loss-at-rest",
            "{share:.0%} of the annual loss is the chance of failing at {level:g} {unit}, counted "
            "anew every year. The asset stands, so check its strength and the scatter given for it",
            share=at_rest_yen[row] / annual_loss_yen[row],
            level=levels[0],
            unit=unit,
        )
        yield row, message


def _pml_off_curve(hazard: SiteCurves, return_period_years: float) -> Remarks:
    """Warn where the hazard curve does not reach the return period of the PML."""
    pml_rate = return_rate(return_period_years)
    _, first_rate = hazard.end(last=False)
    _, last_rate = hazard.end(last=True)
    for row in _rows(~hazard.complete & (pml_rate < last_rate * (1 - 1e-9))):
        message = Message(
            "pml-beyond-curve",
            "the hazard curve ends below the {years:g}-year level; NEL and PML are those at "
            "its end",
            years=return_period_years,
        )
        yield row, message
    for row in _rows(pml_rate > first_rate * (1 + 1e-9)):
        if hazard.listed[row]:
            message = Message(
                "pml-rarer-list",
                "its listed earthquakes together are rarer than once in {years:g} years; "
                "NEL and PML are given as 0",
                years=return_period_years,
            )
        else:
            message = Message(
                "pml-below-curve",
                "the hazard curve starts above the {years:g}-year level; NEL and PML are "
                "given as 0",
                years=return_period_years,
            )
        yield row, message


def _sudden_losses(levels: Floats, mean_yen: Floats, unit: str) -> Remarks:
    """Warn where the grid is too coarse for how steeply the loss rises."""
    rises_yen = np.diff(mean_yen, axis=1)
    for row in _rows(rises_yen.max(axis=1) > STEP_SHARE * mean_yen.max(axis=1)):
        step = rises_yen[row].argmax()
        message = Message(
            "loss-in-one-step",
            "nearly all the loss sets in between {low:g} and {high:g} {unit}, one step of the "
            "grid, so the annual figures may be out by several per cent; is there no scatter?",
            low=levels[step],
            high=levels[step + 1],
            unit=unit,
        )
        yield row, message


def _rows(flags: Flags) -> list[int]:
    return list(np.flatnonzero(flags).tolist())
