"""The tables in `now/`."""

from georisk.core.schema import BOOLEAN, INTEGER, NUMBER, TEXT, TIME, TableSchema
from georisk.decide.current import CURRENT
from georisk.decide.ranking import RANKING

_EVENT = {"event_id": (TEXT, "the earthquake")}
_NAMED = {name: RANKING.columns[name] for name in ("asset_id", "name", "kind", "group")}

QUAKE = TableSchema(
    "quake",
    "Each asset after an earthquake, in the order of inspection: an estimate, and no official "
    "information",
    {
        **_EVENT,
        "inspect_rank": (INTEGER, "1 has the largest expected loss in this earthquake"),
        **_NAMED,
        "inspection_due": (BOOLEAN, "whether the shaking reaches `inspect_from`"),
        "inspect_from": (TEXT, "the class of intensity that calls for its inspection, if any does"),
        "intensity_class": (TEXT, "of `intensity`"),
        "intensity": (NUMBER, "instrumental, on JMA's scale"),
        "pgv_cm_s": (NUMBER, "the median, at the surface"),
        "log_sd": (NUMBER, "the doubt about it, as σ(ln)"),
        "damage_probability": (NUMBER, "of any state that carries a loss, over that doubt"),
        "failure_probability": (NUMBER, "as its kind defines failure, likewise"),
        "expected_loss_yen": (NUMBER, "likewise"),
        "station": (TEXT, "the nearest with a reading; blank if there is none"),
        "station_intensity": (TEXT, "its class"),
        "station_distance_km": (NUMBER, "from the asset"),
        "lat": (NUMBER, "degrees"),
        "lon": (NUMBER, "degrees"),
        "reported_at": (TIME, "of the newest report used; its arrival, if it states no time"),
        "exercise": (BOOLEAN, "true for a scenario or a training message"),
        "run_id": (TEXT, "the run whose fragilities were used"),
    },
)
QUAKE_GROUPS = TableSchema(
    "quake_groups",
    "Each group after an earthquake",
    {
        **_EVENT,
        "group": (TEXT, "as given; blank for the assets without one"),
        "assets": (INTEGER, "in it"),
        "inspections_due": (INTEGER, "of those"),
        "expected_damaged": (NUMBER, "how many"),
        "damaged_low": (INTEGER, "the 5 % point of that number"),
        "damaged_high": (INTEGER, "its 95 % point"),
        "expected_failed": (NUMBER, "how many"),
        "expected_loss_yen": (NUMBER, "of them all"),
    },
)
RAIN = TableSchema(
    "rain",
    "As `current`, at the newest ten-minute reading, with its further columns",
    {
        **CURRENT.columns,
        "station": (TEXT, "whose rain it takes"),
        "rain_24h_at_least_mm": (NUMBER, "in the known hours of the last 24"),
        "added_probability": (NUMBER, "of failing in the known rain, if it stands when dry"),
        "over_threshold": (BOOLEAN, "whether an alert stands for it"),
        "peak_if_rain_stops": (NUMBER, "the largest failure probability in its outlook"),
        "peak_if_rain_goes_on": (NUMBER, "likewise"),
        "run_id": (TEXT, "the run whose slopes were used"),
    },
    open=True,
)
OUTLOOK = TableSchema(
    "outlook",
    "Each slope's failure probability in the next hours. It is no forecast of rain",
    {
        "asset_id": (TEXT, "the asset; none whose present probability is blank"),
        "at": (TIME, "whole hours after its `observed_at`"),
        "if_rain_stops": (NUMBER, "with no more rain"),
        "if_rain_goes_on": (NUMBER, "with the last hour's rain in every hour"),
    },
)
ALL = (QUAKE, QUAKE_GROUPS, RAIN, OUTLOOK)
