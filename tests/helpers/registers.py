"""Studies whose registers are written out as text."""

from pathlib import Path

import pandas as pd

from georisk.core.problems import Problems
from georisk.study.assets import read_register
from georisk.study.load import open_study
from tests.helpers.studies import power_law, write_csv


def study_of(folder, toml, curves=None, **files):
    """`list_csv="..."` writes list.csv. The curve `H` is in `hazard`."""
    folder = Path(folder)
    write_csv(folder / "hazard/curves.csv", curves or power_law())
    for name, text in files.items():
        (folder / ".".join(name.rsplit("_", 1))).write_text(text, encoding="utf-8")
    (folder / "study.toml").write_text(f'[hazard]\nfiles = ["hazard"]\n{toml}', encoding="utf-8")
    return folder / "study.toml"


def prepared(study, kind):
    """A kind's rows in the order of its file, and the warnings. Errors are raised."""
    opened = open_study(study)
    problems = Problems(opened.problems)
    register = read_register(opened.of_kind(kind), opened.files, problems)
    problems.raise_errors()
    rows = register.rows.sort_values(["source_file", "source_row"], ignore_index=True)
    return rows, "\n".join(map(str, problems.warnings))


def bridges_of(folder, text, toml="", **files):
    """The rows and warnings of a list of bridges on the curve `H`. `toml` adds to its table."""
    head = '[assets.bridges]\nfile = "list.csv"\ndefaults.hazard_id = "H"\n'
    return prepared(study_of(folder, head + toml, list_csv=text, **files), "bridges")


def losses(results) -> pd.Series:
    return results.table("ranking").set_index("asset_id")["annual_loss_yen"]


def assumed(results, column):
    """How many assets each stand-in for this column served."""
    table = results.table("assumptions")
    return dict(table[table["column"] == column][["value", "assets"]].to_numpy().tolist())
