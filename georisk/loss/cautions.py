"""Warn where a row's risk rests on little."""

from collections.abc import Iterator

import numpy as np

from georisk.core.arrays import Floats
from georisk.core.language import Message
from georisk.hazard.curves import exceedance_probability, return_rate
from georisk.loss.curves import Loss
from georisk.loss.integrate import SiteCurves, value_at
from georisk.loss.standing import Record

END_SHARE = 0.05  # of annual loss, beyond which an end of the curve earns a warning
UNLIKELY_RECORD = 0.1  # an asset that was less likely to stand so long has doubtful inputs
STEP_SHARE = 0.85  # of the whole loss in one step of the grid; the error can then pass 1 %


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


def unlikely_records(
    record: Record, failure: Floats, exceeded: Floats
) -> Iterator[tuple[int, Message]]:
    chance = record.chance(failure, exceeded)
    for row in np.flatnonzero(chance < UNLIKELY_RECORD).tolist():
        message = Message(
            "unlikely-to-have-stood",
            "its inputs give it a chance of {chance:.1%} to stand {years:g} years, so its loss "
            "rests on its being far stronger than they say; check them, and years_stood",
            chance=chance[row],
            years=record.years[row],
        )
        yield row, message
