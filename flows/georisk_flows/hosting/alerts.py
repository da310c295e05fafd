"""Call the webhook once when a fault begins, and once when it ends."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from prefect import Flow, State
from prefect.client.schemas.objects import FlowRun
from prefect.runtime import flow_run as current_flow_run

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
_FOLDER_ERRORS = (InputError, RunError, OSError)


class AlreadyAlertedError(RunError):
    """A failure whose alert has been raised already, so that `Alerts.watching` raises none."""


class Alerts:
    """One study's alerts, kept with its results, or on this machine while those are lost."""

    def __init__(self, study: str, out: str | None, flow_run_id: object = None) -> None:
        self.study = study
        self._flow_run_id = flow_run_id
        self._folders: list[Folder] = []  # in order of preference
        with suppress(InputError):
            out = out or results_address(study, None)
            self._folders.append(Folder(out).inner(ALERTS))
        self._folders.append(Folder(georisk_home() / ALERTS / short_name(out or study)))

    def begin(self, subject: str, fault: Fault, **extra_details: object) -> None:
        """Record a fault and send its alert. With no folder in reach, call the webhook directly."""
        details = self._details() | extra_details
        for folder in self._folders:
            with suppress(*_FOLDER_ERRORS):
                raise_fault(folder, subject, fault, details)
                send_outbox(folder)
                return
        call_webhook(fault.event, fault.text, details)

    def end(self, subject: str, text: Phrase) -> None:
        """End the subject's fault, if one stands, and send the alerts that wait."""
        for folder in self._folders:
            with suppress(*_FOLDER_ERRORS):
                end_fault(folder, subject, text, self._details())
                if folder.names(""):
                    send_outbox(folder)

    def failed(self, subject: str, reason: object, state: str = "Failed") -> None:
        """Begin a fault that says why the subject failed."""
        text = Phrase(
            "The {subject} of {study} failed. {reason}",
            subject=_SUBJECTS[subject],
            study=self.study,
            reason=reason,
        )
        self.begin(subject, Fault("failure", text, cause=text), state=state)

    @contextmanager
    def watching(self, subject: str) -> Iterator[None]:
        """Begin a fault if the block raises, and end any that stands if it does not."""
        recovery = Phrase(
            "The {subject} of {study} works again.", subject=_SUBJECTS[subject], study=self.study
        )
        try:
            yield
        except AlreadyAlertedError:
            self.end(subject, recovery)
            raise
        except Exception as error:
            self.failed(subject, in_words(error))
            raise
        self.end(subject, recovery)

    def _details(self) -> dict[str, object]:
        flow_run_id = self._flow_run_id or current_flow_run.id
        return {"study": self.study, "flow_run_id": flow_run_id and str(flow_run_id)}


def on_crash(subject: str) -> Callable[[Flow[..., Any], FlowRun, State], None]:
    """Return a hook that raises an alert, for Prefect to call if a flow's process is killed."""

    def report_crash(flow: Flow[..., Any], flow_run: FlowRun, state: State) -> None:
        parameters = flow_run.parameters
        alerts = Alerts(parameters["study"], parameters.get("out"), flow_run.id)
        alerts.failed(subject, state.message, state.name or "")

    return report_crash
