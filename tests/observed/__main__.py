"""Print the tables of docs/observed.md: all, or those whose functions are named as arguments."""

import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.observed.evidence import Evidence
from tests.observed.tables import COMPARISONS, markdown

if not (real_data := os.environ.get("GEORISK_REAL_DATA")):
    sys.exit("Set GEORISK_REAL_DATA to the folder that holds the real data; see docs/observed.md.")
by_name = {compare.__name__: compare for compare in COMPARISONS}
if unknown := set(sys.argv[1:]) - set(by_name):
    sys.exit(f"There is no table {', '.join(sorted(unknown))}. Choose from {', '.join(by_name)}.")
with TemporaryDirectory() as scratch:
    for compare in (by_name[name] for name in sys.argv[1:] or by_name):
        print(markdown(compare(Evidence(Path(real_data), Path(scratch))), COMPARISONS[compare]))
