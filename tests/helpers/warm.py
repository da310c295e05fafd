"""Importing this loads all that a small run needs, for processes that are forked afterwards."""

from pathlib import Path
from tempfile import TemporaryDirectory

from tests.helpers.studies import run_study
from tests.helpers.unattended import register

with TemporaryDirectory() as folder:
    run_study(register(Path(folder), 2))
