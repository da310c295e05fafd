"""Served refreshes in this process, without Prefect or Dask, and a webhook that listens."""

from contextlib import contextmanager
from unittest import mock

from georisk.core.workers import in_this_process
from georisk.store.folder import Folder
from georisk_flows import unattended
from georisk_tasks import cluster, stages
from georisk_tasks.webhook import WEBHOOK_VARIABLE
from tests.helpers.services import running_services
from tests.helpers.studies import building, power_law, write_study

QUICK = "[robustness]\nalternatives = []\n[serve]\nquiet_seconds = 0.001\n"


@contextmanager
def serving(report=False):
    """Yields the stand-in services. The report is a line of text, unless it is asked for."""
    page = stages.report if report else lambda run, record: record.manifest["run_id"].encode()
    with (
        running_services() as services,
        mock.patch.dict("os.environ", {WEBHOOK_VARIABLE: f"{services.url}/hook"}),
        mock.patch.object(cluster.Cluster, "map", staticmethod(in_this_process)),
        mock.patch.object(stages, "report", page),
        mock.patch("georisk_tasks.webhook._PAUSES_SECONDS", (0,)),
    ):
        yield services


def refresh(study, out=None):
    return unattended.unattended_flow.fn(str(study), out)


def register(folder, count=12, level_475=65.0, toml="", **cells):
    rows = [building(f"B{n}", **cells) for n in range(count)]
    return write_study(folder, power_law(level_475=level_475), QUICK + toml, buildings=rows)


def runs(folder):
    return Folder(folder / "results").names("runs")


def told(services):
    """The alerts since the last call, but for large changes."""
    posts, services.posts = services.posts, []
    return [(post["event"], post["subject"]) for post in posts if "subject" in post]
