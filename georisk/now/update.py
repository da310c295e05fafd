"""One update of `now/`. It has a lock of its own, and reads only what a run has finished."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from os import PathLike

import pandas as pd

from georisk.acquire.polling import feed_status
from georisk.core.language import Message
from georisk.core.problems import InputError, Problems
from georisk.decide.current import aged
from georisk.hazard import quakes
from georisk.hazard.jma import reader_of as rain_reader_of
from georisk.hazard.rain.read import is_rain_file
from georisk.now import alerts, publish
from georisk.now.alerts import Alert
from georisk.now.events import enter, station_lists
from georisk.now.inbox import Watched, as_warnings, take, watched_files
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


@dataclass
class Update:
    events: list[Event] = field(default_factory=list)  # that it changed
    stations: dict[str, int] = field(default_factory=dict)  # in each new list of them
    rain: pd.DataFrame = field(default_factory=RAIN.empty)
    alerts: list[Alert] = field(default_factory=list)
    problems: Problems = field(default_factory=Problems)  # an error is of a file that was named


class Now:
    """Kept alive, it holds the last run ready for the next earthquake."""

    def __init__(self, study: str | PathLike[str], out: Folder) -> None:
        self.out, self.folder = out, out.inner("now")
        self.path, self._manifest = study_path(study), b""
        self._run: LastRun | None = None

    def last_run(self) -> LastRun:
        manifest = self.out.read(f"latest/{MANIFEST}") or b""
        if self._run is None or manifest != self._manifest:
            self._run = LastRun(StoredRun(self.out, read_manifest(self.out)), self._run)
            self._manifest = manifest
        return self._run

    def study(self) -> Study:
        """If its file is faulty, the settings of the last run stand in."""
        try:
            study = open_study(self.path)
        except InputError as error:
            files = StudyFiles(self.path.parent)
            return Study(self.path.name, self.last_run().settings, files, error.problems)
        return replace(study, settings=self.last_run().settings) if study.problems else study

    def get_ready(self) -> None:
        """Read all that an earthquake will need, before it comes."""
        ground = self.last_run().seismic_model().ground
        for listed in station_lists(read_state(self.folder, Problems()), self.folder):
            lat, lon = listed[["lat", "lon"]].to_numpy().T
            ground.look_up(lat, lon)

    def update(self, named: Sequence[SourceFile] = ()) -> Update:
        run, study, update = self.last_run(), self.study(), Update()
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
            by_name = {
                file.name: file for own in (False, True) for file in watched_files(study, own=own)
            }
            self._take_in(list(by_name.values()), named, state, update)
            # Earthquakes are written first, and wait for nothing that rain needs.
            files = Files()
            for event in update.events:
                own = bring_up_to_date(event, state, self.folder, run, study.settings.now)
                files |= publish.in_event_folder(event, own, self.folder, state)
            files |= publish.at_the_top(files, self.folder, state, update.problems)
            made = [alert for e in update.events for alert in alerts.of_earthquake(e, state)]
            if files:
                self._publish(files, made, study, state, update)
            rain_files = [file for file in by_name.values() if state.seen[file.name].rain]
            self._publish(*self._rain(rain_files, study, state, update), study, state, update)
        return update

    def _take_in(
        self, watched: list[Watched], named: Sequence[SourceFile], state: State, update: Update
    ) -> None:
        seen = {}
        for each in watched:
            if not (known := state.seen.get(each.name)) or known.stamp != each.stamp:
                known, own = SeenFile(stamp=each.stamp), Problems()
                try:
                    known.rain = rain_reader_of(file := each.file) is not None
                    of_quake = each.own or (quakes.reader_of(file) and not is_rain_file(file))
                    if of_quake and not known.rain:
                        self._enter(file, state, update, own)
                except Exception as error:  # no file may hold up the others
                    known.problems = records(as_warnings(error, each.name))
                update.problems.extend(own)
            seen[each.name] = known
            update.problems.extend(map(stored_problem, known.problems))
        state.seen = seen
        for file in named:
            with update.problems.collecting():
                self._enter(file, state, update, update.problems)
        if update.stations:  # they may come after their telegram
            _add(update, (e for e in state.events.values() if _lacks_positions(e, state)))

    def _enter(self, file: SourceFile, state: State, update: Update, problems: Problems) -> None:
        own = Problems()
        kept, read = take(file, self.folder, own)
        if read.stations is not None:
            problems.extend(own)  # a report's own are told with its estimate
            others = [
                k for k in state.station_lists if k.name != kept.name and k.sha256 != kept.sha256
            ]
            state.station_lists = [*others, kept]
            update.stations[file.name] = len(read.stations)
        _add(
            update, filter(None, (enter(report, kept, state, problems) for report in read.reports))
        )

    def _rain(
        self, watched: list[Watched], study: Study, state: State, update: Update
    ) -> tuple[Files, list[Alert]]:
        run, settings, files = self.last_run(), study.settings.now, Files()
        stamps = [run.run_id, settings.outlook_hours, *((w.name, w.stamp) for w in watched)]
        inputs, path = sha256(json.dumps(stamps).encode()), f"{RAIN.name}.parquet"
        stored = self.folder.read(path) or b""
        if inputs == state.rain_inputs and sha256(stored) == state.outputs.get(path):
            rain = parquet.decode(stored).to_pandas()
        else:
            rain, outlook = rain_tables(run, watched, settings.outlook_hours, own := Problems())
            state.rain_inputs, state.rain_problems = inputs, records(own)
            files[f"{OUTLOOK.name}.parquet"] = parquet.encode(OUTLOOK.conform(outlook))
        update.problems.extend(map(stored_problem, state.rain_problems))
        rain = aged(rain, update.problems)
        made = [*alerts.of_thresholds(rain, settings, state), *alerts.of_gauges(rain, state)]
        update.rain = rain.assign(over_threshold=rain["asset_id"].isin(state.raised["thresholds"]))
        if (data := parquet.encode(RAIN.conform(update.rain))) != stored:
            files[path] = data
        if "earthquakes" in settings.poll:
            status = feed_status(study)
            staleness = status.staleness(timedelta(minutes=settings.stale_after_minutes))
            made += alerts.of_feed(staleness, not status.failure, state)
        return files, made

    def _publish(
        self, files: Files, made: list[Alert], study: Study, state: State, update: Update
    ) -> None:
        update.alerts += made
        outbox = dict(alerts.as_file(a, study.settings.name, self.out.address, state) for a in made)
        about = {
            "updated_at": datetime.now(UTC).isoformat(timespec="milliseconds"),
            "run_id": self.last_run().run_id,
            "feed": feed_status(study).model_dump(mode="json", include={"answered_at", "failure"})
            if "earthquakes" in study.settings.now.poll
            else None,
            "problems": records(update.problems),
        }
        publish.write(self.folder, files, outbox, about, state)


def _add(update: Update, events: Iterable[Event]) -> None:
    for event in events:
        if all(event is not other for other in update.events):
            update.events.append(event)


def _lacks_positions(event: Event, state: State) -> bool:
    unplaced = any(problem["code"] == "stations-unplaced" for problem in event.problems)
    recent = event.received_at is not None and datetime.now(UTC) - event.received_at < timedelta(
        days=1
    )
    return unplaced and (recent or event.folder in dict(state.shown or ()))
