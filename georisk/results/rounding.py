"""Modelled amounts, rounded to two digits. The report has the same rules."""

import math

from georisk.core.language import Phrase


def rough_yen(yen: float, low: float, high: float) -> str:
    """Round an amount to two digits, or write it in full if its range is not known."""
    if not math.isfinite(high - low):
        return f"{yen:,.0f}"
    return f"{round(float(f'{yen:.2g}')):,}"


def _step(yen: float, digits: int) -> float:
    """Return the unit of the last of so many digits of an amount, which is 1 yen at least."""
    return float(10 ** max(math.floor(math.log10(max(abs(yen), 1))) + 1 - digits, 0))


def _to_step(yen: float, step: float) -> int:
    return int(math.floor(yen / step + 0.5) * step)


def balance(benefit_yen: float, cost_yen: float) -> tuple[int, int, int]:
    """Return a benefit and a cost that are rounded to the same unit, and their difference."""
    smaller, larger = sorted((abs(benefit_yen), abs(cost_yen)))
    step = min(max(_step(smaller, 2), _step(larger, 3)), _step(smaller or larger, 1))
    benefit, cost = _to_step(benefit_yen, step), _to_step(cost_yen, step)
    return benefit, cost, benefit - cost


def range_in_yen(low: float, high: float) -> Phrase:
    """Return a range with both of its ends rounded."""
    low_text, high_text = (rough_yen(end, low, high) for end in (low, high))
    return Phrase("{low} to {high} yen", low=low_text, high=high_text)


def with_range(yen: float, low: float, high: float) -> Phrase:
    """Return a rounded amount, followed by its 90 % range if that is known."""
    words = Phrase("{yen} yen", yen=rough_yen(yen, low, high))
    if math.isfinite(high - low):
        words += Phrase(" (90 % range {ends})", ends=range_in_yen(low, high))
    return words


def chance(probability: float) -> str:
    """Return a probability in per cent. One from a few thousand samples is never certain."""
    if math.isnan(probability):
        return ""
    if probability < 0.01:
        return "< 1 %"
    if probability > 0.99:
        return "> 99 %"
    return f"{100 * probability:.0f} %"
