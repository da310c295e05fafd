"""Japan's coast and prefectures, to a few kilometres. tools/outline.py says where they are from.

Each ring is a flat list of steps east and north, the first from 0.
"""

import json
from functools import cache
from pathlib import Path

import numpy as np

from georisk.core.arrays import Floats

OUTLINE = Path(__file__).with_suffix(".json")
STEPS_PER_DEGREE = 1000


@cache
def rings() -> list[Floats]:
    """Return every ring of the outline, as an array [point, longitude and latitude]."""
    prefectures = json.loads(OUTLINE.read_bytes())
    steps = (ring for prefecture in prefectures for ring in prefecture["rings"])
    return [np.reshape(ring, (-1, 2)).cumsum(axis=0) / STEPS_PER_DEGREE for ring in steps]
