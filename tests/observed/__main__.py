"""Print the tables of docs/observed.md."""

import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.observed.evidence import Evidence
from tests.observed.tables import COMPARISONS, markdown

if not (real_data := os.environ.get("GEORISK_REAL_DATA")):
    sys.exit("Set GEORISK_REAL_DATA to the folder that holds data/observed and data/jshis.")
with TemporaryDirectory() as scratch:
    for compare, written in COMPARISONS.items():
        print(markdown(compare(Evidence(Path(real_data), Path(scratch))), written))
