"""Amounts with no more digits than their range supports. The report has the same rule."""

import math

from georisk.core.language import Phrase


def rough_yen(yen: float, low: float, high: float) -> str:
    """In full where there is no range, as in a run stored without one."""
    if not math.isfinite(high - low):
        return f"{yen:,.0f}"
    digits = 3 if high <= 1.1 * low else 2
    # To round 1.49 down to 1 would lose a third of it.
    if high >= 10 * low and not f"{abs(yen):e}".startswith("1"):
        digits = 1
    return f"{round(float(f'{yen:.{digits}g}')):,}"


def range_in_yen(low: float, high: float) -> Phrase:
    low_text, high_text = (rough_yen(end, low, high) for end in (low, high))
    return Phrase("{low} to {high} yen", low=low_text, high=high_text)


def with_range(yen: float, low: float, high: float) -> Phrase:
    words = Phrase("{yen} yen", yen=rough_yen(yen, low, high))
    if math.isfinite(high - low):
        words += Phrase(" (90 % range {ends})", ends=range_in_yen(low, high))
    return words


def chance(probability: float) -> str:
    """One from a few thousand points is never certain."""
    if math.isnan(probability):
        return ""
    return (
        "< 1 %"
        if probability < 0.01
        else "> 99 %"
        if probability > 0.99
        else f"{100 * probability:.0f} %"
    )
