"""Delete one study's old runs from Prefect's history. A server may have other users."""

from datetime import datetime

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import ArtifactFilter, FlowFilter, FlowRunFilter
from prefect.client.schemas.sorting import FlowRunSort

_PAGE = 200  # the most that a server gives at once


def forget_history(client: SyncPrefectClient, study: str, before: datetime) -> None:
    ours = FlowFilter.model_validate({"name": {"like_": "georisk-"}})
    ended = {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]}}
    old = FlowRunFilter.model_validate({"expected_start_time": {"before_": before}, "state": ended})
    others = 0
    while runs := client.read_flow_runs(
        flow_filter=ours, flow_run_filter=old, sort=FlowRunSort.ID_DESC, limit=_PAGE, offset=others
    ):
        for run in runs:
            if run.parameters.get("study") != study:
                others += 1
                continue
            own = ArtifactFilter.model_validate({"flow_run_id": {"any_": [run.id]}})
            for artifact in client.read_artifacts(artifact_filter=own):
                client.delete_artifact(artifact.id)
            client.delete_flow_run(run.id)  # with its tasks and logs
