"""The `[fetch]`, `[serve]` and `[now]` sections of a study. None can move a run's number."""

import re
from contextlib import suppress
from datetime import datetime
from typing import Annotated, Literal
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, ValidationInfo, field_validator

from georisk.core.language import Message
from georisk.core.perils import Peril
from georisk.core.problems import suggestion
from georisk.core.settings import Settings
from georisk.hazard.quakes.intensity import CLASSES
from georisk.models.registry import KINDS


def _check_web_address(address: str) -> str:
    parts = urlsplit(address)
    if parts.username or parts.password:
        raise ValueError(
            Message(
                "address-has-password",
                "must hold no password, since the study is kept with every run",
            )
        )
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError(
            Message(
                "address-invalid",
                '"{address}" is no web address (expected https://HOST/PATH)',
                address=address,
            )
        )
    return address


Address = Annotated[str, AfterValidator(_check_web_address)]


class FetchSettings(Settings):
    folder: str = Field(
        "hazard/fetched", min_length=1, description="to write to; `hazard.files` must take it in"
    )
    edition: str = Field(
        "Y2024", pattern=r"^Y[0-9]{4}(_M[0-9])?$", description="of J-SHIS's hazard curves"
    )
    case: Literal["AVR", "MAX"] = Field("AVR", description="J-SHIS's average or maximum case")
    jshis_url: Address = Field(
        "https://www.j-shis.bosai.go.jp/map/api", description="base of J-SHIS's web API"
    )
    rain_url: Address = Field(
        "https://www.data.jma.go.jp/stats/data/mdrr/pre_rct/alltable",
        description="base of the JMA's latest rain tables",
    )
    stations_url: Address = Field(
        "https://www.jma.go.jp/jma/kishou/know/amedas/ame_master.zip",
        description="the JMA's station master",
    )
    pause_seconds: float = Field(2, ge=0, le=600, description="between requests")
    timeout_seconds: float = Field(60, gt=0, le=3600, description="for one reply")
    attempts: int = Field(4, ge=1, le=10, description="at one request, with growing pauses")
    curves_at_once: int = Field(
        500, ge=0, description="curves that one fetch asks for in place of a fetched map"
    )
    past_rain: bool = Field(
        False, description="whether to fetch each station's annual maxima from the JMA's pages"
    )
    past_rain_url: Address = Field(
        "https://www.data.jma.go.jp/stats/etrn", description="base of those pages"
    )


class ServeSettings(Settings):
    schedule: str = Field("0 3 * * *", description='cron times of the refresh; "" for none')
    timezone: str = Field("Asia/Tokyo", description="of the schedule")
    fetch: bool = Field(False, description="whether each served refresh fetches first")
    quiet_seconds: float = Field(
        10,
        gt=0,
        le=600,
        description="that the study's files must lie unchanged before they are read",
    )
    large_change: float = Field(
        0.1,
        gt=0,
        description="the assets' changes in annual loss, as a share of the total, that call the "
        "webhook",
    )
    hold_missing: float = Field(
        0.2,
        ge=0,
        le=1,
        description="share of one kind's assets that may go before a result is held (assumed)",
    )
    hold_factor: float = Field(
        10, gt=1, description="by which the total loss may rise or fall, likewise"
    )
    wait_minutes: float = Field(
        60, gt=0, description="that a served refresh waits for another before it fails"
    )
    prune: bool = Field(False, description="whether served refreshes delete what is old")
    keep_all_days: int = Field(14, ge=1, le=36500, description="for which pruning keeps every run")
    keep_daily_days: int = Field(
        90, ge=1, le=36500, description="for which it keeps one a day; after that, one a month"
    )

    def next_due_at(self) -> datetime | None:
        """Return when the schedule next calls for a refresh, or None if it never does."""
        from cronsim import CronSim, CronSimError

        # Prefect puts the seconds last, if there are any.
        to_the_minute = " ".join(self.schedule.split()[:5])
        now = datetime.now(ZoneInfo(self.timezone))
        with suppress(CronSimError, StopIteration):
            return next(CronSim(to_the_minute, now))
        return None

    @field_validator("schedule")
    @classmethod
    def _check_schedule(cls, schedule: str) -> str:
        if schedule and not re.fullmatch(r"(\S+ +){4,5}\S+", schedule.strip()):
            raise ValueError(
                Message(
                    "schedule-invalid",
                    '"{schedule}" is no schedule (expected minute, hour, day, month and weekday, '
                    'as in "0 3 * * *")',
                    schedule=schedule,
                )
            )
        return schedule.strip()

    @field_validator("timezone")
    @classmethod
    def _check_timezone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(
                Message(
                    "timezone-unknown",
                    '"{name}" is no time zone (expected one like Asia/Tokyo)',
                    name=name,
                )
            ) from None
        return name


class NowSettings(Settings):
    folder: str = Field(
        "observations",
        min_length=1,
        description="watched, as `hazard.files` are, for telegrams, lists of stations and rain; "
        "its files start no refresh",
    )
    poll: list[Literal["earthquakes", "rain"]] = Field(
        [], description="what to keep asking the JMA for: `earthquakes`, `rain`, or both"
    )
    feed_url: Address = Field(
        "https://www.data.jma.go.jp/developer/xml/feed/eqvol.xml",
        description="the JMA's feed of earthquake telegrams",
    )
    stations_url: Address = Field(
        "https://www.jma.go.jp/jma/kishou/know/jishin/intens-st/stations.json",
        description="its list of intensity stations",
    )
    poll_seconds: float = Field(
        60, ge=0.1, le=300, description="between looks at the feed; at least 60 for the JMA's own"
    )
    stale_after_minutes: float = Field(
        10, gt=0, le=1440, description="without an answer, after which the feed counts as stale"
    )
    inspect_from: dict[str, str] = Field(
        {}, description='kind = the intensity that calls for its inspection, as in buildings = "5+"'
    )
    alert_damaged: float = Field(
        0.5, gt=0, description="expected number of damaged assets that raises an alert (assumed)"
    )
    alert_probability: float = Field(
        0.1,
        gt=0,
        le=1,
        description="chance that rain brings down a slope which stands when dry, likewise",
    )
    alert_rain_24h_mm: float = Field(200, gt=0, description="rain at a slope's station, likewise")
    outlook_hours: int = Field(6, ge=1, le=48, description="how far the outlook for slopes goes")

    @field_validator("poll_seconds")
    @classmethod
    def _check_poll_seconds(cls, seconds: float, info: ValidationInfo) -> float:
        host = urlsplit(info.data.get("feed_url", "")).hostname or ""
        if seconds < 60 and host.endswith("jma.go.jp"):
            raise ValueError(
                Message(
                    "poll-too-often", "must be at least 60: the JMA renews its feed each minute"
                )
            )
        return seconds

    @field_validator("inspect_from")
    @classmethod
    def _check_inspect_from(cls, classes: dict[str, str]) -> dict[str, str]:
        shaken = [
            name
            for name, kind in KINDS.items()
            if Peril.of_measure(kind.measure) is Peril.EARTHQUAKE
        ]
        for words, known in ((classes, shaken), (classes.values(), CLASSES)):
            for word in set(words) - set(known):
                hint = suggestion(word, known)
                raise ValueError(
                    Message("choice-unknown", '"{cell}" is unknown{hint}', cell=word, hint=hint)
                )
        return classes
