"""The `[fetch]` and `[serve]` sections of a study. Neither can move a number."""

import re
from typing import Annotated, Literal
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, field_validator

from georisk.core.language import Message
from georisk.core.settings import Settings


def _web_address(address: str) -> str:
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


Address = Annotated[str, AfterValidator(_web_address)]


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


class ServeSettings(Settings):
    schedule: str = Field("0 3 * * *", description='cron times of the refresh; "" for none')
    timezone: str = Field("Asia/Tokyo", description="of the schedule")
    fetch: bool = Field(False, description="whether each served refresh fetches first")
    quiet_seconds: float = Field(
        10, gt=0, le=600, description="that hazard files must lie unchanged before they are read"
    )
    large_change: float = Field(
        0.1,
        gt=0,
        description="the assets' changes in annual loss, as a share of the total, that call the "
        "webhook",
    )

    @field_validator("schedule")
    @classmethod
    def _cron(cls, schedule: str) -> str:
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
    def _zone(cls, name: str) -> str:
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
