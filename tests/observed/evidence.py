"""The real files, and small studies on either basis."""

from dataclasses import dataclass
from pathlib import Path
from tempfile import mkdtemp

import numpy as np
import pandas as pd

from tests.helpers.studies import run_study, write_study

BASES = ("papers", "observed")


@dataclass(frozen=True)
class Evidence:
    real_data: Path
    scratch: Path

    def table(self, name):
        return pd.read_csv(self.real_data / "data/observed" / f"{name}.csv")

    def run(self, basis, toml="", files=None, curves=None, **tables):
        """On a made-up curve `H`, which no fragility depends on, or on `curves` or `files`."""
        folder = Path(mkdtemp(dir=self.scratch))
        toml = f'[analysis]\nbasis = "{basis}"\n[robustness]\nalternatives = []\n{toml}'
        study = write_study(folder, [] if files else curves, toml, **tables)
        for file in files or ():
            (folder / "hazard" / Path(file).name).write_bytes((self.real_data / file).read_bytes())
        return run_study(study)


def at_levels(curve, column, levels):
    """The mean over these levels."""
    return np.interp(np.log(levels), np.log(curve["level"]), curve[column]).mean()


def reached(results, asset_id, state, levels):
    curve = results.table("fragility", asset_id).query("state == @state")
    return at_levels(curve, "probability", levels)


def frame(first_header, lines):
    """From a dict of rows, each a dict by header."""
    return pd.DataFrame.from_dict(lines, orient="index").rename_axis(first_header)


def percent(value):
    if 0 < value < 1e-6:
        return "under 0.0001 %"
    return "" if pd.isna(value) else f"{float(f'{100 * value:.2g}'):g} %"


def plain(value):
    """Counts are whole."""
    if pd.isna(value):
        return ""
    return f"{value:.0f}" if value == int(value) > 1 else f"{value:.2f}"
