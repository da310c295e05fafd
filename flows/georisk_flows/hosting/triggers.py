"""The event that says a study has new data, and proof that it started a run."""

import time
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.client.schemas.responses import DeploymentResponse
from prefect.client.schemas.sorting import FlowRunSort
from prefect.events import Event, Resource

from georisk.core.language import Phrase
from georisk.core.problems import RunError

# deployments/prefect.yaml must agree with these, and with `resource_id`.
NEW_DATA_EVENT = "georisk.data.updated"
NEW_DATA_TAG = "georisk-new-data"
_CONFIRM_SECONDS = 30
_WORKER_SECONDS = 60  # a server notes that it was asked only every half minute


def resource_id(deployment_name: str) -> str:
    return f"georisk.{deployment_name}"


def listening(client: SyncPrefectClient) -> list[DeploymentResponse]:
    """Return the deployments that the event of new data would start."""
    tagged = DeploymentFilter.model_validate({"tags": {"all_": [NEW_DATA_TAG]}})
    deployments = client.read_deployments(deployment_filter=tagged)
    return [deployment for deployment in deployments if not deployment.paused]


def send_new_data(client: SyncPrefectClient, deployment: DeploymentResponse) -> FlowRun:
    """Send the event of new data, and return the run that it queued.

    Prefect's `emit_event` reports success even with no server, so the event is posted.
    """
    before = _newest_runs(client, deployment.id)
    resource = Resource({"prefect.resource.id": resource_id(deployment.name)})
    event = Event(event=NEW_DATA_EVENT, resource=resource)
    client.request("POST", "/events", json=[event.model_dump(mode="json")])
    deadline = time.monotonic() + _CONFIRM_SECONDS
    while time.monotonic() < deadline:
        time.sleep(0.25)
        for run_id, run in _newest_runs(client, deployment.id).items():
            if run_id not in before:
                return run
    raise RunError(
        Phrase(
            "the server took the event, but {name} queued no run in {seconds} s; see whether its "
            "automation is enabled",
            name=deployment.name,
            seconds=_CONFIRM_SECONDS,
        )
    )


def confirm_worker(client: SyncPrefectClient, run: FlowRun, deployment: DeploymentResponse) -> None:
    """Raise `RunError` unless a worker takes the run or, being busy, at least asks for work."""
    polled = client.read_deployment(deployment.id).last_polled
    deadline = time.monotonic() + _WORKER_SECONDS
    while time.monotonic() < deadline:
        state = client.read_flow_run(run.id).state
        taken = state is not None and not state.is_scheduled()
        if taken or client.read_deployment(deployment.id).last_polled != polled:
            return
        time.sleep(0.5)
    raise RunError(
        Phrase(
            "the run {run_name} is queued, but no worker has asked for work in {seconds} s; it "
            "will start only once a worker, or `georisk serve`, is running",
            run_name=run.name,
            seconds=_WORKER_SECONDS,
        )
    )


def _newest_runs(client: SyncPrefectClient, deployment_id: UUID) -> dict[UUID, FlowRun]:
    of_deployment = FlowRunFilter.model_validate({"deployment_id": {"any_": [deployment_id]}})
    runs = client.read_flow_runs(
        flow_run_filter=of_deployment, sort=FlowRunSort.EXPECTED_START_TIME_DESC, limit=10
    )
    return {run.id: run for run in runs}
