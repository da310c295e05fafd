"""Hold a doubtful result until someone accepts it, and go back to an earlier run.

A held result lies under `held/`, where no query of `runs/` meets it. It and a rollback each name
the run that they follow, and lapse with it. Whoever changes either holds the lock.
"""

import json
from collections.abc import Iterator
from typing import NamedTuple

from georisk.core.language import Message, Phrase, Text, both
from georisk.core.problems import InputError, RunError
from georisk.core.rows import is_in
from georisk.results.latest import REPORT, make_latest, manifest_text, publish_record
from georisk.results.stored import MANIFEST, StoredRun, read_manifest, run_ids
from georisk.store.folder import Folder
from georisk.study.upkeep import ServeSettings

NOTHING_HELD = Phrase("No result is held any more.")
_HELD = "held"
_ROLLBACK = "rollback.json"


class Held(NamedTuple):
    """A held result is recorded but not published, and waits for someone to accept it."""

    record: StoredRun
    reason: Text

    @property
    def report_path(self) -> str:
        return f"{_HELD}/{self.record.manifest['run_id']}/{REPORT}"

    @property
    def notice(self) -> Phrase:
        return Phrase(
            "A new result is held, as {reason}. Read {report}, and if it is right, publish it "
            "with `georisk accept`.",
            reason=self.reason,
            report=self.report_path,
        )


def reasons_to_hold(
    latest: StoredRun, record: StoredRun, settings: ServeSettings
) -> Iterator[Phrase]:
    """Yield each reason not to publish a recorded run unattended."""
    if is_rolled_back(latest):
        yield Phrase("the results were rolled back")
    columns = ["asset_id", "kind", "annual_loss_yen"]
    then, now = latest.frame("ranking", columns), record.frame("ranking", columns)
    is_gone = ~is_in(then["asset_id"], now["asset_id"])
    for kind, gone in is_gone.groupby(then["kind"]):
        if gone.sum() > max(1, settings.hold_missing * len(gone)):
            yield Phrase(
                "{gone:,} of the {count:,} assets of the kind {kind} are gone",
                gone=gone.sum(),
                count=len(gone),
                kind=kind,
            )
    then_yen, now_yen = then["annual_loss_yen"].sum(), now["annual_loss_yen"].sum()
    if max(then_yen, now_yen) > settings.hold_factor * min(then_yen, now_yen):
        yield Phrase(
            "the annual loss goes from {then:,.0f} to {now:,.0f} yen", then=then_yen, now=now_yen
        )


def hold(record: StoredRun, report: bytes | None, reason: Phrase) -> None:
    """Put a recorded run under `held/`, in place of any that was held before."""
    out = record.folder
    run_id = record.manifest["run_id"]
    files = {} if report is None else {REPORT: report}
    text = manifest_text(record.manifest | {"held_because": both(reason)})
    out.write_folder(f"{_HELD}/{run_id}", files | {MANIFEST: text})
    for older in set(out.names(_HELD)) - {run_id}:
        out.remove(f"{_HELD}/{older}")


def held_after(latest: StoredRun) -> Held | None:
    """Return the result that is held and follows the latest run, if there is one."""
    out = latest.folder
    for run_id in reversed(out.names(_HELD)):
        try:
            manifest = json.loads(out.read(f"{_HELD}/{run_id}/{MANIFEST}") or b"")
            if manifest["previous_run_id"] == latest.manifest["run_id"]:
                reason = Text(*manifest.pop("held_because"))
                return Held(StoredRun(out, manifest), reason)
        except (ValueError, KeyError, TypeError):
            continue  # the next refresh makes it again
    return None


def open_gate(out: Folder) -> None:
    """End any hold or rollback, once the published results are those of the study as it is."""
    for path in {_HELD, _ROLLBACK} & set(out.names("")):
        out.remove(path)


def accept(out: Folder, run_id: str | None = None) -> str:
    """Publish the held result, and return its id.

    `run_id` guards against a newer result than the one that was looked at.
    """
    held = held_after(StoredRun(out, read_manifest(out)))
    if not held:
        raise InputError.at(Message("nothing-held", "holds no result to accept"), out.address)
    held_id: str = held.record.manifest["run_id"]
    if run_id not in (None, held_id):
        raise InputError.at(
            Message("held-is-another", "the result that is held is now {run_id}", run_id=held_id),
            out.address,
        )
    held.record.check_whole()
    publish_record(held.record, out.read(held.report_path))
    open_gate(out)
    return held_id


def roll_back(out: Folder, run_id: str | None = None) -> str:
    """Make an earlier run the latest, by default the one before it, and return its id.

    Unattended results are then held.
    """
    all_ids = run_ids(out)
    if run_id is None:
        previous_id = read_manifest(out)["previous_run_id"] or ""
        earlier_ids = [other for other in all_ids if other <= previous_id]
        if not earlier_ids:
            raise InputError.at(
                Message("no-earlier-run", "has no run before the latest"), out.address
            )
        run_id = earlier_ids[-1]
    run = StoredRun(out, read_manifest(out, run_id))
    run.check_whole()
    out.write_together({_ROLLBACK: json.dumps([*_rollbacks(out), run_id]).encode()})
    make_latest(run)
    out.remove(_HELD)
    if run_id == all_ids[-1]:
        open_gate(out)
    return run_id


def is_rolled_back(latest: StoredRun) -> bool:
    """Return whether a run is the latest because someone went back to it."""
    return latest.manifest["run_id"] in _rollbacks(latest.folder)


def _rollbacks(out: Folder) -> list[str]:
    """Return the runs that were gone back to, all listed in case a later rollback is cut off."""
    try:
        return list(json.loads(out.read(_ROLLBACK) or b"[]"))
    except (ValueError, TypeError):
        raise RunError(
            Phrase("{address}: {path} is damaged", address=out.address, path=_ROLLBACK)
        ) from None
