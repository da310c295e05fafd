"""The one-page sheet of an earthquake, in each language. It needs no script and no other file."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from georisk.core.language import Phrase, Text, english, japanese, joined
from georisk.core.problems import Problems
from georisk.hazard.jma.latest import JST
from georisk.hazard.quakes.intensity import class_label, class_names
from georisk.hazard.quakes.reports import REGIONS, Source
from georisk.models.registry import KINDS
from georisk.now.sheet_map import COLOURS, sheet_map
from georisk.now.state import Event
from georisk.results.rounding import chance

SHEETS = {"en": "sheet.en.html", "ja": "sheet.ja.html"}
CREDIT = Phrase(
    "Where the readings are the JMA's, they were processed by georisk; the JMA has not issued this "
    "estimate."
)
# So many fit on the page.
_MOST_ASSETS = 15
_MOST_GROUPS = 14
_MOST_WARNINGS = 4
_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
)
_EXERCISES = {
    "training": Phrase("TRAINING: no such earthquake has happened"),
    "scenario": Phrase("SCENARIO: no such earthquake has happened"),
}


class Estimate(NamedTuple):
    """What the sheet shows of an estimated earthquake."""

    assets: pd.DataFrame  # in the order of inspection
    groups: pd.DataFrame
    stations: pd.DataFrame
    source: Source


def headline(event: Event) -> Phrase:
    """Name the earthquake by its id, time, place and magnitude, as far as they are known."""
    parts = [
        Phrase("Earthquake {event_id}", event_id=event.event_id),
        _time(event.origin_at) if event.origin_at else "",
        event.place,
        "" if event.magnitude is None else f"M{event.magnitude:.1f}",
    ]
    return joined(", ", filter(None, parts))


def outcome(event: Event) -> Phrase:
    """Say in a sentence what the estimate found, or why there is none."""
    summary = event.summary
    if event.status == "estimated" and summary:
        unplaced = 0 < summary.stations == summary.stations_unplaced
        rough = Phrase("Rough, as no station's position is known. ") if unplaced else ""
        return rough + Phrase(
            "Intensity up to {intensity} at the {assets:,} assets. Expected to be damaged: "
            "{damaged} (90 % range {low} to {high}). Due for inspection: {due:,}.",
            intensity=class_label(class_names([summary.strongest_intensity])[0]),
            assets=summary.assets,
            **_damaged_counts(summary),
            due=summary.inspections_due,
        )
    if event.status == "no_readings" and REGIONS in event.reports:
        return Phrase("It gives regions only, so the estimate waits for the stations' readings.")
    return {
        "no_readings": Phrase("No station's reading has come, so there is no estimate."),
        "weak": Phrase("It stayed below intensity 3 at every asset."),
        "failed": Phrase("No estimate could be made."),
        "withdrawn": Phrase("The JMA has cancelled its report, so no estimate stands."),
    }[event.status]


def exercise_of(event: Event) -> Phrase | None:
    """Return the banner of an exercise, or None for a real earthquake."""
    return _EXERCISES.get(event.nature)


def sheets(
    study: str, event: Event, notice: Phrase, estimate: Estimate | None, problems: Problems
) -> dict[str, bytes]:
    """Return the page in each language, by its file's name. No estimate means a withdrawal."""
    times = Phrase("Report of {time}", time=_time(event.reported_at))
    if event.serial and estimate:
        times += Phrase(" (No. {serial})", serial=event.serial)
    if event.summary and estimate:
        times += Phrase(
            ". Estimated at {time}, from {stations:,} stations and run {run_id}.",
            time=_time(event.summary.estimated_at),
            stations=event.summary.stations - event.summary.stations_unplaced,
            run_id=event.summary.run_id,
        )
    content = {
        "study": study,
        "title": Phrase("Where to inspect first") if estimate else Phrase("Withdrawn"),
        "headline": headline(event),
        "exercise": exercise_of(event),
        "notice": notice,
        "outcome": outcome(event),
        "times": times,
        "warnings": _warning_lines(problems),
        "credit": CREDIT,
        "estimate": estimate and _estimate_content(estimate),
    }
    page = _TEMPLATES.get_template("sheet.html")
    wordings: dict[str, Callable[[object], object]] = {"en": english, "ja": japanese}
    return {
        name: page.render(content, language=language, t=wordings[language], sheets=SHEETS).encode()
        for language, name in SHEETS.items()
    }


def _warning_lines(problems: Problems) -> list[str]:
    # Whatever says that the worst may be missing comes first.
    ordered = sorted(
        problems, key=lambda problem: (not problem.code.startswith("stations-"), bool(problem.file))
    )
    lines: list[str] = [
        replace(problem, file=problem.file and Path(problem.file).name).line
        for problem in ordered[:_MOST_WARNINGS]
    ]
    more = len(ordered) - _MOST_WARNINGS
    if more > 0:
        lines.append(Phrase("{more:,} more warnings are in the workbook.", more=more))
    return lines


def _estimate_content(estimate: Estimate) -> dict[str, Any]:
    assets, groups, stations, source = estimate
    first = assets.head(_MOST_ASSETS).fillna({"name": "", "group": ""})
    return {
        "map": sheet_map(assets, _MOST_ASSETS, stations, source),
        "legend": [(colour, class_label(name)) for name, colour in COLOURS.items()],
        "key": Phrase(
            "Intensity. ● an asset, estimated; □ a station; ? a silent one; ✕ the epicentre. "
            "Numbers are the order of inspection."
        ),
        "group_titles": (
            Phrase("Group"),
            Phrase("Assets"),
            Phrase("Due"),
            Phrase("Damaged (90 % range)"),
        ),
        "groups": [
            (
                Phrase("(no group)") if pd.isna(row.group) else row.group,
                f"{row.assets:,}",
                f"{row.inspections_due:,}",
                "{damaged} ({low}–{high})".format(**_damaged_counts(row)),
            )
            for row in groups.head(_MOST_GROUPS).itertuples()
        ],
        "more_groups": len(groups) > _MOST_GROUPS
        and Phrase("{more:,} more groups are in the workbook.", more=len(groups) - _MOST_GROUPS),
        "asset_titles": (
            Phrase("Order"),
            Phrase("Asset"),
            Phrase("Kind"),
            Phrase("Group"),
            Phrase("Intensity"),
            Phrase("Damage"),
            Phrase("Failure"),
            Phrase("Expected loss"),
            Phrase("Due"),
        ),
        "assets": [
            (
                row.inspect_rank,
                f"{row.asset_id} {row.name}",
                KINDS[row.kind].label,
                row.group,
                class_label(row.intensity_class),
                chance(row.damage_probability),
                chance(row.failure_probability),
                _rough_yen(row.expected_loss_yen),
                _due_mark(row),
            )
            for row in first.itertuples()
        ],
        "about_list": Phrase(
            "The first {shown:,} of {total:,}, by expected loss; inspection.csv has them all. Due: "
            "● the intensity here, or at the nearest station within 10 km, calls for inspection; "
            "– no rule is set for the kind. Tsunami, fire and landslides are not counted, nor is "
            "liquefaction under other kinds of asset.",
            shown=len(first),
            total=len(assets),
        ),
    }


def _due_mark(row: Any) -> str:
    if row.inspection_due:
        return "●"
    return "–" if pd.isna(row.inspect_from) else ""


def _time(time: datetime) -> str:
    return f"{time.astimezone(JST):%Y-%m-%d %H:%M} JST"


def _two_digits(number: float) -> str:
    return f"{float(f'{number:.2g}'):,.12g}"


def _damaged_counts(row: Any) -> dict[str, str]:
    """Word the number damaged and its range, rounded, but never to more than there are."""
    counts = {"damaged": row.expected_damaged, "low": row.damaged_low, "high": row.damaged_high}
    rounded = {name: min(float(f"{round(n, 1):.2g}"), row.assets) for name, n in counts.items()}
    words = {name: f"{count:,.12g}" for name, count in rounded.items()}
    return words if rounded["damaged"] else words | {"damaged": "< 0.1"}


def _rough_yen(yen: float) -> Text:
    if yen < 1e4:
        return Text("< ¥0.01M", "1万円未満")
    ja = f"{_two_digits(yen / 1e8)}億円" if yen >= 1e8 else f"{_two_digits(yen / 1e4)}万円"
    return Text(f"¥{_two_digits(yen / 1e6)}M", ja)
