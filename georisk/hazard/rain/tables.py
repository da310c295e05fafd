"""The tables that rain files become."""

from georisk.core.schema import BOOLEAN, INTEGER, NUMBER, NUMBERS, TEXT, TIME, TableSchema

_STATION = (TEXT, "its name; with its number or area where the name is shared")
_FIT = {
    "station": _STATION,
    "distribution": (TEXT, "`gumbel`, `gev` or `sqrt_et`"),
    "years": (INTEGER, "annual maxima fitted"),
    "rain_10yr_mm": (NUMBER, "daily rain of a 10-year return period, times `rain_multiplier`"),
    "rain_50yr_mm": (NUMBER, "likewise for 50 years"),
    "rain_100yr_mm": (NUMBER, "likewise for 100 years"),
    "slsc": (NUMBER, "misfit; 0.04 or less is good. Blank if the fit rules out an observed year"),
    "jackknife_error_mm": (NUMBER, "standard error of `rain_100yr_mm`"),
    "location_mm": (NUMBER, "of the fit to the observations; SQRT-ET has none"),
    "scale_mm": (NUMBER, "likewise; 1/b for SQRT-ET"),
    "shape": (NUMBER, "k of the GEV (negative is a heavy tail), or a of SQRT-ET"),
    "rain_multiplier": (NUMBER, "as set in the study"),
}

RAINFALL = TableSchema("rainfall", "The distribution used for each station's rain", _FIT)
RAIN_FITS = TableSchema(
    "rain_fits", "Every candidate distribution", _FIT | {"used": (BOOLEAN, "as in `rainfall`")}
)
ANNUAL_MAXIMA = TableSchema(
    "annual_maxima",
    "Each year's wettest day, and whether it was fitted",
    {
        "station": _STATION,
        "year": (INTEGER, "calendar year"),
        "rain_daily_mm": (NUMBER, "the most seen in a day"),
        "days": (INTEGER, "days with a value; blank for the user's own maxima"),
        "reliable_days": (INTEGER, "those whose value is more than a lower bound"),
        "standing": (
            TEXT,
            "`complete`; `given` by the user; `large_storm`, kept from an incomplete year; "
            "or `incomplete`, and left out",
        ),
        "used": (BOOLEAN, "in the fit"),
        "source_file": (TEXT, "where the maximum was read"),
    },
)
RAIN_STATIONS = TableSchema(
    "rain_stations",
    "Every station that the files name",
    {
        "station": _STATION,
        "number": (TEXT, "JMA's five digits, if a list of stations gives them"),
        "name": (TEXT, "as JMA or the user writes it"),
        "english_name": (TEXT, "from amedastable.json"),
        "area": (TEXT, "prefecture or district"),
        "lat": (NUMBER, "degrees"),
        "lon": (NUMBER, "degrees"),
        "complete_years": (INTEGER, "years that are complete or given"),
    },
)
RECENT_RAIN = TableSchema(
    "recent_rain",
    "Each station's last ten days of hourly rain",
    {
        "station": _STATION,
        "observed_at": (TIME, "end of the last hour"),
        "rain_hourly_mm": (NUMBERS, "oldest first; an unknown hour is missing, never 0"),
        "hours_estimated": (INTEGER, "hours that share out a longer total"),
    },
)

RAIN_TABLES = (RAINFALL, RAIN_FITS, ANNUAL_MAXIMA, RAIN_STATIONS, RECENT_RAIN)
