"""JMA's scale of seismic intensity, and its relation to peak ground velocity."""

import math
import re
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from georisk.core.arrays import Floats
from georisk.core.language import Text
from georisk.tables.text import plain

CLASSES = ("0", "1", "2", "3", "4", "5-", "5+", "6-", "6+", "7")
# Where each class begins. The scale has no ends: the first and the last of these are assumed.
_EDGES = (-0.5, 0.5, 1.5, 2.5, 3.5, 4.5, 5.0, 5.5, 6.0, 6.5, 7.0)
INTERVALS = dict(zip(CLASSES, pairwise(_EDGES), strict=True))
SILENT = "5- or more, silent"
# Until 1996, 5 and 6 were not split.
_WRITTEN = INTERVALS | {"5": (4.5, 5.5), "6": (5.5, 6.5), "5-以上未入電": (4.5, math.inf)}
_HALVES = {"弱": "-", "−": "-", "‐": "-", "ー": "-", "lower": "-", "強": "+", "upper": "+"}

# Fujimoto and Midorikawa (2005): a line below intensity 4, and a parabola from there.
_LOG10_PGV = np.linspace(-4, 4, 801)
_LOG_PGV = _LOG10_PGV * math.log(10)
_LINE = 2.165 + 2.262 * _LOG10_PGV
_PARABOLA = 2.002 + 2.603 * _LOG10_PGV - 0.213 * _LOG10_PGV**2
_INTENSITY = np.where(_LINE < 4, _LINE, _PARABOLA)


def intensity_at(log_pgv: ArrayLike) -> Floats:
    """Return the instrumental intensity at a natural logarithm of PGV in cm/s."""
    return np.asarray(np.interp(np.asarray(log_pgv, float), _LOG_PGV, _INTENSITY))


def log_pgv_at(intensity: ArrayLike) -> Floats:
    """Return the natural logarithm of PGV in cm/s at an instrumental intensity."""
    return np.asarray(np.interp(np.asarray(intensity, float), _INTENSITY, _LOG_PGV))


def class_numbers(intensity: ArrayLike) -> np.ndarray:
    """Return the position in `CLASSES` of each instrumental intensity."""
    return np.asarray(np.searchsorted(_EDGES[1:-1], np.asarray(intensity, float), side="right"))


def class_names(intensity: ArrayLike) -> np.ndarray:
    """Return the class of each instrumental intensity, such as `5+`."""
    return np.asarray(np.array(CLASSES, dtype=object)[class_numbers(intensity)])


def class_label(name: str) -> Text:
    """Return a class's name in English and in Japanese."""
    ja = "5弱以上未入電" if name == SILENT else name.replace("-", "弱").replace("+", "強")
    return Text(name, ja)


def class_interval(text: str) -> tuple[float, float] | None:
    """Return the intensities that bound a class written as 5+ or 震度５強, or None if it is none.

    The interval of a silent station has no top.
    """
    written = re.sub(r"震度|\s", "", plain(text).lower())
    for word, sign in _HALVES.items():
        written = written.replace(word, sign)
    return _WRITTEN.get("5-以上未入電" if written == "未入電" else written)
