"""An alert is a change: something has begun, or has ended. What stands is in the state."""

from collections.abc import Collection, Iterator
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import pandas as pd

from georisk.core.language import Phrase
from georisk.core.problems import some_names
from georisk.core.rows import is_in
from georisk.now.sheet import headline, outcome
from georisk.now.state import Event, State
from georisk.store.outbox import alert_file
from georisk.study.disclosure import stored_problem
from georisk.study.upkeep import NowSettings

_CLEARS_BELOW = 0.8  # of a threshold, so that rain which hovers about it raises one alert
_NEWS_FOR = timedelta(days=1)
_MOST_LISTED = 20
_SLOPE_DETAILS = ("asset_id", "station", "rain_24h_at_least_mm", "added_probability")


class Alert(NamedTuple):
    """A change of which the webhook is told."""

    event: str
    text: Phrase
    details: dict[str, Any]


def _note_changes(
    state: State, subject: str, *, on: Collection[str], off: Collection[str]
) -> tuple[list[str], list[str]]:
    """Update the standing alerts of a subject, and return those that began and those that ended.

    One that is in neither `on` nor `off` stays as it is.
    """
    standing = set(state.raised.get(subject, ()))
    began = set(on) - standing
    ended = (set(off) - set(on)) & standing
    state.raised[subject] = sorted((standing | began) - ended)
    return sorted(began), sorted(ended)


def of_earthquake(event: Event, state: State) -> Iterator[Alert]:
    """Yield an alert if a real earthquake is damaging, is so no longer, or cannot be estimated."""
    damaging = [event.folder] if event.damaging and event.nature == "real" else []
    began, ended = _note_changes(state, "earthquakes", on=damaging, off=[event.folder])
    details = event.model_dump(
        mode="json", include={"event_id", "status", "place", "magnitude", "folder"}
    )
    if began and event.summary:
        text = Phrase(
            "{earthquake}. {outcome} First: {assets}. An estimate, and no official information.",
            earthquake=headline(event),
            outcome=outcome(event),
            assets=", ".join(event.summary.first_assets),
        )
        yield Alert("earthquake", text, details | event.summary.model_dump(mode="json"))
    if ended:
        text = Phrase("{earthquake}: the alert is withdrawn. ", earthquake=headline(event))
        yield Alert("earthquake_withdrawn", text + outcome(event), details)
    errors = [
        stored_problem(record).line for record in event.problems if record["severity"] == "error"
    ]
    failing = [event.folder] if errors and event.nature == "real" else []
    began_to_fail, _ = _note_changes(state, "not_estimated", on=failing, off=[event.folder])
    if began_to_fail:
        text = Phrase(
            "{earthquake}: its newest report could not be used, as {reason}.",
            earthquake=headline(event),
            reason=errors[0],
        )
        yield Alert("earthquake_not_estimated", text, details)


def of_thresholds(rain: pd.DataFrame, settings: NowSettings, state: State) -> Iterator[Alert]:
    """Yield an alert for the slopes whose rain has crossed a threshold, and one for those cleared.

    Known rain can raise an alert though hours are missing. Only a whole, fresh day clears it.
    """
    of_probability = rain["added_probability"] / settings.alert_probability
    of_rain = rain["rain_24h_at_least_mm"] / settings.alert_rain_24h_mm
    share_of_threshold = pd.concat([of_probability, of_rain], axis=1).max(axis=1)
    is_over = (share_of_threshold >= 1) & (rain["observed_at"] > datetime.now(UTC) - _NEWS_FOR)
    is_whole_and_fresh = rain["failure_probability"].notna() & (rain["status"] != "stale")
    is_clear = (share_of_threshold < _CLEARS_BELOW) & is_whole_and_fresh
    ids = rain["asset_id"]
    began, ended = _note_changes(
        state, "thresholds", on=ids[is_over].tolist(), off=ids[is_clear].tolist()
    )
    worst_first = rain.sort_values("added_probability", ascending=False)
    if began:
        slopes = worst_first[is_in(worst_first["asset_id"], began)]
        text = Phrase(
            "Rain has passed a threshold at {count:,} slope(s), with up to {rain_mm:.0f} mm in "
            "24 hours: {assets}. An indicator, and no official warning.",
            count=len(slopes),
            rain_mm=slopes["rain_24h_at_least_mm"].max(),
            assets=some_names(slopes["asset_id"]),
        )
        yield Alert("threshold_crossed", text, _slope_details(slopes))
    if ended:
        slopes = worst_first[is_in(worst_first["asset_id"], ended)]
        text = Phrase(
            "Rain is below the thresholds again at {count:,} slope(s): {assets}.",
            count=len(slopes),
            assets=some_names(slopes["asset_id"]),
        )
        yield Alert("threshold_cleared", text, _slope_details(slopes))


def _slope_details(slopes: pd.DataFrame) -> dict[str, Any]:
    first = slopes.head(_MOST_LISTED)[list(_SLOPE_DETAILS)]
    return {"count": len(slopes), "assets": first.to_dict("records")}


def of_gauges(rain: pd.DataFrame, state: State) -> Iterator[Alert]:
    """Yield an alert for the stations whose rain has gone stale, and one for those recovered."""
    is_stale = rain["status"] == "stale"
    is_fresh = rain["observed_at"].notna() & ~is_stale
    stations = rain["station"]
    began, ended = _note_changes(
        state, "gauges", on=stations[is_stale].unique(), off=stations[is_fresh].unique()
    )
    if began:
        text = Phrase("The rain of {stations} is out of date.", stations=some_names(began))
        yield Alert("feed_stale", text, {"feed": "rain", "stations": began})
    if ended:
        text = Phrase("The rain of {stations} is up to date again.", stations=some_names(ended))
        yield Alert("feed_recovered", text, {"feed": "rain", "stations": ended})


def of_feed(staleness: Phrase | None, answers: bool, state: State) -> Iterator[Alert]:
    """Yield an alert if the feed of earthquakes has gone stale, or answers again."""
    feed = ["earthquakes"]
    began, ended = _note_changes(
        state, "feeds", on=feed if staleness else [], off=feed if answers else []
    )
    if began:
        text = Phrase(
            "Earthquakes may be missed: the feed is stale, as {reason}.", reason=staleness
        )
        yield Alert("feed_stale", text, {"feed": "earthquakes"})
    if ended:
        yield Alert(
            "feed_recovered",
            Phrase("The feed of earthquakes works again."),
            {"feed": "earthquakes"},
        )


def as_file(alert: Alert, study: str, results: str, state: State) -> tuple[str, bytes]:
    """Return the alert's path and content in the outbox.

    The path follows from the state, so an update that is done again makes no second file.
    """
    state.alerts_made += 1
    text = f"{study}: " + alert.text
    details = {"results": results} | alert.details
    return alert_file(state.alerts_made, alert.event, text, details)
