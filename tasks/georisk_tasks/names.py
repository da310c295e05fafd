"""Names for Prefect's deployments and artifacts, in the few letters that it allows."""

import hashlib
import re


def short_name(results_address: str) -> str:
    """Return a name that tells one set of results from the others on a server."""
    last_folders = " ".join(re.split(r"[/\\]+", results_address.lower())[-2:])
    words = [word for word in re.findall("[a-z0-9]+", last_folders) if word != "results"]
    stem = "-".join(words)[:40].strip("-") or "study"
    return f"{stem}-{hashlib.sha256(results_address.encode()).hexdigest()[:6]}"


def study_name(study: str) -> dict[str, str]:
    """Return the name of a study's deployments, as a step of deployments/prefect.yaml."""
    if not study:
        raise ValueError("set GEORISK_STUDY to the study's path on the worker's machine")
    return {"name": short_name(study.removesuffix(".toml").removesuffix("study"))}
