"""Amounts with no more digits than their range supports. The report has the same rule."""

import math

from georisk.core.language import Phrase


def rough_yen(yen: float, low: float, high: float) -> str:
    """Round an amount as its range allows, or write it in full if the range is not known."""
    if not math.isfinite(high - low):
        return f"{yen:,.0f}"
    digits = 3 if high <= 1.1 * low else 2
    # To round 1.49 down to 1 would lose a third of it.
    if high >= 10 * low and not f"{abs(yen):e}".startswith("1"):
        digits = 1
    return f"{round(float(f'{yen:.{digits}g}')):,}"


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
