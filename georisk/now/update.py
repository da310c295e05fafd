"""One update of `now/`. It has a lock of its own, and reads only what a run has finished."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from os import PathLike

import pandas as pd

from georisk.acquire.polling import feed_status
from georisk.core.language import Message
from georisk.core.problems import InputError, Problems
from georisk.decide.current import with_staleness
from georisk.hazard import quakes
from georisk.hazard.jma import reader_of as rain_reader_of
from georisk.hazard.rain.read import is_rain_file
from georisk.now import alerts, publish
from georisk.now.alerts import Alert
from georisk.now.events import enter_report, station_lists
from georisk.now.inbox import WatchedFile, as_warnings, read_and_keep, watched_files
from georisk.now.last_run import LastRun
from georisk.now.quakes import Files, bring_up_to_date
from georisk.now.rain import rain_tables
from georisk.now.state import Event, SeenFile, State, read_state, records
from georisk.now.tables import OUTLOOK, RAIN
from georisk.results.stored import MANIFEST, StoredRun, read_manifest
from georisk.store import parquet
from georisk.store.folder import Folder
from georisk.store.keys import sha256
from georisk.store.lock import locked
from georisk.study.disclosure import stored_problem
from georisk.study.load import Study, open_study, study_path
from georisk.tables.files import SourceFile, StudyFiles

_RAIN_FILE = f"{RAIN.name}.parquet"
_OUTLOOK_FILE = f"{OUTLOOK.name}.parquet"
_AWAITS_POSITIONS_FOR = timedelta(days=1)


@dataclass
class Update:
    """What one update changed and found."""

    events: list[Event] = field(default_factory=list)  # those that it changed
    stations: dict[str, int] = field(default_factory=dict)  # how many, by each new list of them
    rain: pd.DataFrame = field(default_factory=RAIN.empty)
    alerts: list[Alert] = field(default_factory=list)
    problems: Problems = field(default_factory=Problems)  # only a named file can give an error

    def add_event(self, event: Event) -> None:
        if all(event is not other for other in self.events):
            self.events.append(event)


class Now:
    """The keeper of a study's `now/`. While it lives, the last run is ready for an earthquake."""

    def __init__(self, study: str | PathLike[str], out: Folder) -> None:
        self.path = study_path(study)
        self.out = out
        self.folder = out.inner("now")
        self._manifest = b""
        self._run: LastRun | None = None

    def last_run(self) -> LastRun:
        """Return the last good run, which is opened anew only when its manifest has changed."""
        manifest = self.out.read(f"latest/{MANIFEST}") or b""
        if self._run is None or manifest != self._manifest:
            self._run = LastRun(StoredRun(self.out, read_manifest(self.out)), self._run)
            self._manifest = manifest
        return self._run

    def study(self) -> Study:
        """Open the study. If its file is faulty, the settings of the last run stand in."""
        try:
            study = open_study(self.path)
        except InputError as error:
            files = StudyFiles(self.path.parent)
            return Study(self.path.name, self.last_run().settings, files, error.problems)
        return replace(study, settings=self.last_run().settings) if study.problems else study

    def get_ready(self) -> None:
        """Read all that an earthquake will need, before it comes."""
        ground = self.last_run().seismic_model().ground
        for stations in station_lists(read_state(self.folder, Problems()), self.folder):
            lat, lon = stations[["lat", "lon"]].to_numpy().T
            ground.load_cells(lat, lon)

    def update(self, named: Sequence[SourceFile] = ()) -> Update:
        """Take in the watched files and the named ones, and write whatever they change."""
        run = self.last_run()
        study = self.study()
        update = Update()
        if study.problems:
            update.problems.warn(
                Message(
                    "now-study-faulty",
                    "has errors, so the settings of the last run are used: {first}",
                    first=study.problems[0].line,
                ),
                study.file_name,
            )
        with locked(self.folder):
            state = read_state(self.folder, update.problems)
            state.update += 1
            watched = [*watched_files(study, in_inbox=False), *watched_files(study, in_inbox=True)]
            watched = list({file.name: file for file in watched}.values())
            self._take_in(watched, named, state, update)

            # Earthquakes are written first, and wait for nothing that rain needs.
            files, new_alerts = self._earthquakes(run, study, state, update)
            if files:
                self._publish(files, new_alerts, study, state, update)
            rain_files = [file for file in watched if state.seen[file.name].rain]
            files, new_alerts = self._rain(rain_files, study, state, update)
            self._publish(files, new_alerts + _feed_alerts(study, state), study, state, update)
        return update

    def _take_in(
        self, watched: list[WatchedFile], named: Sequence[SourceFile], state: State, update: Update
    ) -> None:
        """Enter the reports of every named file, and of each watched one that has changed."""
        seen_now = {}
        for file in watched:
            seen = state.seen.get(file.name)
            if seen is None or seen.stamp != file.stamp:
                seen = self._examine(file, state, update)
            seen_now[file.name] = seen
            update.problems.extend(map(stored_problem, seen.problems))
        state.seen = seen_now
        for named_file in named:
            with update.problems.collecting():
                self._enter(named_file, state, update, update.problems)
        if update.stations:  # a list of stations may come after the telegram that needs it
            for event in state.events.values():
                if _awaits_positions(event, state):
                    update.add_event(event)

    def _examine(self, watched: WatchedFile, state: State, update: Update) -> SeenFile:
        """Find out what a watched file holds, and enter it if it is of an earthquake."""
        seen, problems, file = SeenFile(stamp=watched.stamp), Problems(), watched.file
        try:
            seen.rain = rain_reader_of(file) is not None
            may_be_quake = watched.in_inbox or (quakes.reader_of(file) and not is_rain_file(file))
            if may_be_quake and not seen.rain:
                self._enter(file, state, update, problems)
        except Exception as error:  # no file may hold up the others
            seen.problems = records(as_warnings(error, watched.name))
        update.problems.extend(problems)
        return seen

    def _enter(self, file: SourceFile, state: State, update: Update, problems: Problems) -> None:
        remarks = Problems()
        copy, content = read_and_keep(file, self.folder, remarks)
        if content.stations is not None:
            problems.extend(remarks)  # those on a report are told with its estimate instead
            other_lists = [
                other
                for other in state.station_lists
                if other.name != copy.name and other.sha256 != copy.sha256
            ]
            state.station_lists = [*other_lists, copy]
            update.stations[file.name] = len(content.stations)
        for report in content.reports:
            if event := enter_report(report, copy, state, problems):
                update.add_event(event)

    def _earthquakes(
        self, run: LastRun, study: Study, state: State, update: Update
    ) -> tuple[Files, list[Alert]]:
        """Estimate the events that have changed, and return their files and alerts."""
        files, new_alerts = Files(), list[Alert]()
        for event in update.events:
            event_files = bring_up_to_date(event, state, self.folder, run, study.settings.now)
            files |= publish.in_event_folder(event, event_files, self.folder, state)
            new_alerts += alerts.of_earthquake(event, state)
        files |= publish.at_the_top(files, self.folder, state, update.problems)
        return files, new_alerts

    def _rain(
        self, watched: list[WatchedFile], study: Study, state: State, update: Update
    ) -> tuple[Files, list[Alert]]:
        """Bring the slopes up to the newest rain, and return the changed files and the alerts."""
        run, settings, files = self.last_run(), study.settings.now, Files()
        stamps = [(file.name, file.stamp) for file in watched]
        inputs_hash = sha256(json.dumps([run.run_id, settings.outlook_hours, *stamps]).encode())
        stored = self.folder.read(_RAIN_FILE) or b""
        if inputs_hash == state.rain_inputs and sha256(stored) == state.outputs.get(_RAIN_FILE):
            rain = parquet.decode(stored).to_pandas()
        else:
            problems = Problems()
            rain, outlook = rain_tables(run, watched, settings.outlook_hours, problems)
            state.rain_inputs = inputs_hash
            state.rain_problems = records(problems)
            files[_OUTLOOK_FILE] = parquet.encode(OUTLOOK.conform(outlook))
        update.problems.extend(map(stored_problem, state.rain_problems))
        rain = with_staleness(rain, update.problems)
        new_alerts = [*alerts.of_thresholds(rain, settings, state), *alerts.of_gauges(rain, state)]
        update.rain = rain.assign(over_threshold=rain["asset_id"].isin(state.raised["thresholds"]))
        encoded = parquet.encode(RAIN.conform(update.rain))
        if encoded != stored:
            files[_RAIN_FILE] = encoded
        return files, new_alerts

    def _publish(
        self, files: Files, new_alerts: list[Alert], study: Study, state: State, update: Update
    ) -> None:
        update.alerts += new_alerts
        outbox = dict(
            alerts.as_file(alert, study.settings.name, self.out.address, state)
            for alert in new_alerts
        )
        feed = None
        if "earthquakes" in study.settings.now.poll:
            feed = feed_status(study).model_dump(mode="json", include={"answered_at", "failure"})
        about = {
            "updated_at": datetime.now(UTC).isoformat(timespec="milliseconds"),
            "run_id": self.last_run().run_id,
            "feed": feed,
            "problems": records(update.problems),
        }
        publish.write(self.folder, files, outbox, about, state)


def _feed_alerts(study: Study, state: State) -> list[Alert]:
    settings = study.settings.now
    if "earthquakes" not in settings.poll:
        return []
    status = feed_status(study)
    staleness = status.staleness(timedelta(minutes=settings.stale_after_minutes))
    return list(alerts.of_feed(staleness, not status.failure, state))


def _awaits_positions(event: Event, state: State) -> bool:
    """Tell whether an event that is recent or on show has stations without a position."""
    has_unplaced = any(problem["code"] == "stations-unplaced" for problem in event.problems)
    since = datetime.now(UTC) - _AWAITS_POSITIONS_FOR
    is_recent = event.received_at is not None and event.received_at > since
    is_shown = event.folder in dict(state.shown or ())
    return has_unplaced and (is_recent or is_shown)
