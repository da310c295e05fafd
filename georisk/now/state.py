"""What `now/` remembers from one update to the next, and so across a restart."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from georisk.core.language import Message
from georisk.core.problems import Problem, Problems
from georisk.hazard.quakes.reports import Nature
from georisk.store.folder import Folder
from georisk.study.disclosure import problem_record

STATE = "state.json"
Records = list[dict[str, Any]]  # of problems


def records(problems: Iterable[Problem]) -> Records:
    """Return the problems in the form in which the state stores them."""
    return [problem_record(problem) for problem in problems]


class KeptFile(BaseModel):
    """A file of observations, of which `now/` keeps a copy."""

    name: str
    sha256: str

    @property
    def path(self) -> str:
        return f"reports/{self.sha256}"


class KeptReport(KeptFile):
    """A kept file that holds a report of an earthquake."""

    issued_at: datetime
    cancelled: bool


class Summary(BaseModel):
    """The totals of one estimate."""

    run_id: str
    estimated_at: datetime
    stations: int
    stations_unplaced: int
    stations_silent: int
    strongest_intensity: float  # at an asset
    damaging: bool
    assets: int
    inspections_due: int
    expected_damaged: float
    damaged_low: int
    damaged_high: int
    expected_failed: float
    expected_loss_yen: float
    first_assets: list[str]


class Event(BaseModel):
    """One earthquake: its reports, and what became of its estimate."""

    event_id: str
    nature: Nature
    folder: str  # of its last estimate, if it has had one
    status: Literal["no_readings", "weak", "failed", "estimated", "withdrawn"] = "no_readings"
    update: int = 0  # the number of the update that last changed it
    received_at: datetime | None = None
    reports: dict[str, KeptReport] = {}  # the latest of each kind
    serial: str = ""
    place: str = ""
    origin_at: datetime | None = None
    magnitude: float | None = None
    summary: Summary | None = None
    lists: list[str] = []  # the paths of its inspection lists
    problems: Records = []

    @property
    def reported_at(self) -> datetime:
        return max(report.issued_at for report in self.reports.values())

    @property
    def damaging(self) -> bool:
        return self.status == "estimated" and self.summary is not None and self.summary.damaging


class SeenFile(BaseModel):
    """What was learnt of a watched file, which is not read again while its stamp is the same."""

    stamp: str
    rain: bool = False
    problems: Records = []


class State(BaseModel):
    """The content of `state.json`."""

    update: int = 0  # the number of the latest update
    seen: dict[str, SeenFile] = {}  # the watched files, by name
    station_lists: list[KeptFile] = []
    events: dict[str, Event] = {}  # by folder
    shown: list[tuple[str, int]] | None = None  # folder and update; the first has the sheet
    rain_inputs: str = ""  # a hash of all that the stored rain was worked out from
    rain_problems: Records = []
    raised: dict[str, list[str]] = {}  # what an alert stands for, by its subject
    alerts_made: int = 0
    outputs: dict[str, str] = {}  # hashes by path


def read_state(folder: Folder, problems: Problems) -> State:
    """Return the stored state, or an empty one if there is none or it is damaged."""
    try:
        return State.model_validate_json(folder.read(STATE) or b"{}")
    except ValidationError:
        problems.warn(
            Message(
                "now-state-damaged",
                "is damaged, so the watched files are read afresh, and an alert may come again",
            ),
            f"now/{STATE}",
        )
        return State()
