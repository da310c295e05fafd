"""Each way in which results change, as a function that another process can be given."""

from georisk.audit.prune import prune
from georisk.core.language import Phrase
from georisk.core.workers import in_this_process
from georisk.results import gate
from georisk.results.stored import StoredRun
from georisk.store.folder import Folder
from georisk.store.lock import locked
from georisk_flows.hosting.session import session
from georisk_flows.pipeline import record_stages
from tests.helpers.crashes import run_locked


def hold(study, out):
    with session(study, folder := Folder(out), None, None, False) as run:
        run.mapper = in_this_process
        manifest = record_stages(run, folder).manifest | {"cache": sorted(run.store.used)}
        gate.hold(StoredRun(folder, manifest), None, Phrase("the results were rolled back"))


def accept(study, out):
    with locked(folder := Folder(out)):
        gate.accept(folder)


def keep_two(study, out):
    with locked(folder := Folder(out)):
        prune(folder, folder.names("runs")[:-2])


def roll_back(study, out):
    with locked(folder := Folder(out)):
        gate.roll_back(folder)


ACTIONS = {"store": run_locked, "publish": run_locked, "hold": hold, "accept": accept}
ACTIONS |= {"prune": keep_two, "rollback": roll_back}
