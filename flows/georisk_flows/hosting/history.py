"""Delete one study's old runs from Prefect's history. A server may have other users."""

from datetime import datetime

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import ArtifactFilter, FlowFilter, FlowRunFilter
from prefect.client.schemas.sorting import FlowRunSort

_PAGE_SIZE = 200  # the most that a server gives at once


def forget_history(client: SyncPrefectClient, study: str, before: datetime) -> None:
    """Delete the study's flow runs that began before a time and have ended, and their artifacts."""
    our_flows = FlowFilter.model_validate({"name": {"like_": "georisk-"}})
    ended = {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]}}
    old_runs = FlowRunFilter.model_validate(
        {"expected_start_time": {"before_": before}, "state": ended}
    )
    runs_of_other_studies = 0  # they stay, so each page starts after them
    while runs := client.read_flow_runs(
        flow_filter=our_flows,
        flow_run_filter=old_runs,
        sort=FlowRunSort.ID_DESC,
        limit=_PAGE_SIZE,
        offset=runs_of_other_studies,
    ):
        for run in runs:
            if run.parameters.get("study") != study:
                runs_of_other_studies += 1
                continue
            of_this_run = ArtifactFilter.model_validate({"flow_run_id": {"any_": [run.id]}})
            for artifact in client.read_artifacts(artifact_filter=of_this_run):
                client.delete_artifact(artifact.id)
            client.delete_flow_run(run.id)  # with its tasks and logs
