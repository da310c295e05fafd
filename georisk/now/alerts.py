"""An alert is a change: something has begun, or has ended. What stands is in the state."""

from collections.abc import Collection, Iterator
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import pandas as pd

from georisk.core.language import Phrase
from georisk.core.problems import some_names
from georisk.now.sheet import headline, outcome
from georisk.now.state import Event, State
from georisk.store.outbox import letter
from georisk.study.disclosure import stored_problem
from georisk.study.upkeep import NowSettings

_CLEARS_BELOW = 0.8  # of a threshold, so that rain which hovers about it raises one alert
_NEWS_FOR = timedelta(days=1)
_MOST_LISTED = 20
_OF_A_SLOPE = ("asset_id", "station", "rain_24h_at_least_mm", "added_probability")


class Alert(NamedTuple):
    event: str
    text: Phrase
    details: dict[str, Any]


def _changes(
    state: State, subject: str, on: Collection[str], off: Collection[str]
) -> tuple[list[str], list[str]]:
    """What has begun and what has ended. One that is in neither `on` nor `off` stays as it is."""
    before = set(state.raised.get(subject, ()))
    began, ended = set(on) - before, (set(off) - set(on)) & before
    state.raised[subject] = sorted((before | began) - ended)
    return sorted(began), sorted(ended)


def of_earthquake(event: Event, state: State) -> Iterator[Alert]:
    on = [event.folder] if event.damaging and event.nature == "real" else []
    began, ended = _changes(state, "earthquakes", on, [event.folder])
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
    errors = [stored_problem(each).line for each in event.problems if each["severity"] == "error"]
    on = [event.folder] if errors and event.nature == "real" else []
    if _changes(state, "not_estimated", on, [event.folder])[0]:
        text = Phrase(
            "{earthquake}: its newest report could not be used, as {reason}.",
            earthquake=headline(event),
            reason=errors[0],
        )
        yield Alert("earthquake_not_estimated", text, details)


def of_thresholds(rain: pd.DataFrame, settings: NowSettings, state: State) -> Iterator[Alert]:
    """Known rain can raise an alert though hours are missing. Only a whole, fresh day clears it."""
    shares = (
        rain["added_probability"] / settings.alert_probability,
        rain["rain_24h_at_least_mm"] / settings.alert_rain_24h_mm,
    )
    share, ids = pd.concat(shares, axis=1).max(axis=1), rain["asset_id"]
    on = (share >= 1) & (rain["observed_at"] > datetime.now(UTC) - _NEWS_FOR)
    off = (
        (share < _CLEARS_BELOW) & rain["failure_probability"].notna() & (rain["status"] != "stale")
    )
    began, ended = _changes(state, "thresholds", ids[on].tolist(), ids[off].tolist())
    worst_first = rain.sort_values("added_probability", ascending=False).set_index(
        "asset_id", drop=False
    )
    for name, changed in (("threshold_crossed", began), ("threshold_cleared", ended)):
        if not changed:
            continue
        slopes = worst_first[worst_first.index.isin(changed)]
        values = {"count": len(slopes), "assets": some_names(slopes["asset_id"])}
        text = (
            Phrase(
                "Rain has passed a threshold at {count:,} slope(s), with up to {rain_mm:.0f} mm in "
                "24 hours: {assets}. An indicator, and no official warning.",
                rain_mm=slopes["rain_24h_at_least_mm"].max(),
                **values,
            )
            if changed is began
            else Phrase(
                "Rain is below the thresholds again at {count:,} slope(s): {assets}.", **values
            )
        )
        listed = slopes.head(_MOST_LISTED)[list(_OF_A_SLOPE)].to_dict("records")
        yield Alert(name, text, {"count": len(slopes), "assets": listed})


def of_gauges(rain: pd.DataFrame, state: State) -> Iterator[Alert]:
    seen, stale = rain["observed_at"].notna(), rain["status"] == "stale"
    began, ended = _changes(
        state, "gauges", rain["station"][stale].unique(), rain["station"][seen & ~stale].unique()
    )
    if began:
        text = Phrase("The rain of {stations} is out of date.", stations=some_names(began))
        yield Alert("feed_stale", text, {"feed": "rain", "stations": began})
    if ended:
        text = Phrase("The rain of {stations} is up to date again.", stations=some_names(ended))
        yield Alert("feed_recovered", text, {"feed": "rain", "stations": ended})


def of_feed(staleness: Phrase | None, answers: bool, state: State) -> Iterator[Alert]:
    feed = ["earthquakes"]
    began, ended = _changes(state, "feeds", feed if staleness else [], feed if answers else [])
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
    """Its name follows from the state, so an update that is done again makes no second one."""
    state.alerts_made += 1
    text, details = f"{study}: " + alert.text, {"results": results} | alert.details
    return letter(state.alerts_made, alert.event, text, details)
