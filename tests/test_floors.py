"""The import contract, tried on a copy of the source with one fault put in."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.helpers import ROOT

LINT = "from importlinter.cli import lint_imports_command; lint_imports_command()"
FLOORS, CIRCLES = "keeps to its floor", "in a circle"


def broken_contracts(folder, file=None, text=""):
    packages = (ROOT / "georisk", ROOT / "flows/georisk_flows", ROOT / "tasks/georisk_tasks")
    for package in packages:
        shutil.copytree(
            package, folder / package.name, ignore=shutil.ignore_patterns("__pycache__")
        )
    if file:
        (folder / file).parent.mkdir(exist_ok=True)
        with (folder / file).open("a", encoding="utf-8") as stream:
            stream.write(text)
    done = subprocess.run(
        [sys.executable, "-c", LINT, "--config", ROOT / "pyproject.toml", "--no-cache"],
        cwd=folder,
        env=os.environ | {"COLUMNS": "200", "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
    )
    broken = [line for line in done.stdout.splitlines() if line.endswith("BROKEN")]
    assert bool(done.returncode) == bool(broken), done.stdout + done.stderr
    return "\n".join(broken)


def test_the_source_keeps_every_contract(tmp_path):
    assert broken_contracts(tmp_path) == ""


@pytest.mark.parametrize(
    ("file", "text", "contract"),
    [
        ("georisk/tables/text.py", "import georisk.hazard.curves", FLOORS),
        ("georisk/hazard/curves.py", "def late():\n    import georisk.models.kind", FLOORS),
        ("georisk/ground/soils.py", "import georisk.hazard.curves", FLOORS),
        ("georisk/unplaced/__init__.py", "", FLOORS),
        ("georisk/tables/grid.py", "import georisk.tables.table", CIRCLES),
    ],
    ids=["upward", "inside a function", "sideways", "on no floor", "a circle within a package"],
)
def test_a_stray_import_breaks_a_contract(tmp_path, file, text, contract):
    assert contract in broken_contracts(tmp_path, file, text)
