"""Call the webhook once when a fault begins, and once when it ends."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from prefect import Flow, State
from prefect.client.schemas.objects import FlowRun
from prefect.runtime import flow_run as running

from georisk.core.language import Phrase
from georisk.core.problems import InputError, RunError
from georisk.results.alerts import ALERTS, Fault, end_fault, raise_fault
from georisk.results.attempt import in_words
from georisk.store.folder import Folder
from georisk.study.load import results_address
from georisk_flows.hosting.outbox import send_outbox
from georisk_flows.hosting.privacy import georisk_home
from georisk_tasks.names import short_name
from georisk_tasks.webhook import call_webhook

_SUBJECTS = {
    "refresh": Phrase("refresh"),
    "fetch": Phrase("fetch"),
    "now": Phrase("estimate of now"),
    "prune": Phrase("pruning"),
}
_UNREACHABLE = (InputError, RunError, OSError)


class ToldError(RunError):
    """It has an alert of its own."""


class Alerts:
    """Of one study. They are kept with its results, or on this machine while those are lost."""

    def __init__(self, study: str, out: str | None, flow_run_id: object = None) -> None:
        self.study, self._flow_run_id, self._folders = study, flow_run_id, []
        with suppress(InputError):
            out = out or results_address(study, None)
            self._folders.append(Folder(out).inner(ALERTS))
        self._folders.append(Folder(georisk_home() / ALERTS / short_name(out or study)))

    def begin(self, subject: str, fault: Fault, **more: object) -> None:
        details = self._details() | more
        for folder in self._folders:
            with suppress(*_UNREACHABLE):
                raise_fault(folder, subject, fault, details)
                send_outbox(folder)
                return
        call_webhook(fault.event, fault.text, details)

    def end(self, subject: str, text: Phrase) -> None:
        for folder in self._folders:
            with suppress(*_UNREACHABLE):
                end_fault(folder, subject, text, self._details())
                if folder.names(""):
                    send_outbox(folder)

    def failed(self, subject: str, reason: object, state: str = "Failed") -> None:
        text = Phrase(
            "The {subject} of {study} failed. {reason}",
            subject=_SUBJECTS[subject],
            study=self.study,
            reason=reason,
        )
        self.begin(subject, Fault("failure", text, text), state=state)

    @contextmanager
    def watching(self, subject: str) -> Iterator[None]:
        again = Phrase(
            "The {subject} of {study} works again.", subject=_SUBJECTS[subject], study=self.study
        )
        try:
            yield
        except ToldError:
            self.end(subject, again)
            raise
        except Exception as error:
            self.failed(subject, in_words(error))
            raise
        self.end(subject, again)

    def _details(self) -> dict[str, object]:
        flow_run_id = self._flow_run_id or running.id
        return {"study": self.study, "flow_run_id": flow_run_id and str(flow_run_id)}


def on_crash(subject: str) -> Callable[[Flow[..., Any], FlowRun, State], None]:
    """A hook, which Prefect calls from outside if the flow's process was killed."""

    def report_crash(flow: Flow[..., Any], flow_run: FlowRun, state: State) -> None:
        given = flow_run.parameters
        alerts = Alerts(given["study"], given.get("out"), flow_run.id)
        alerts.failed(subject, state.message, state.name or "")

    return report_crash
