"""The perils that an asset can meet, and the measures of hazard that belong to each."""

from enum import StrEnum


class Peril(StrEnum):
    """A natural cause of damage."""

    EARTHQUAKE = "earthquake"
    RAIN = "rain"

    @property
    def measures(self) -> tuple[str, ...]:
        """Return the measures in which this peril's hazard and fragility are stated."""
        return _MEASURES[self]

    @classmethod
    def of_measure(cls, measure: str) -> "Peril":
        """Return the peril that declares a measure, or raise `KeyError` if none does."""
        return _PERILS[measure]


_MEASURES = {
    Peril.EARTHQUAKE: ("pgv_bedrock", "pgv", "pga"),
    Peril.RAIN: ("rain_daily",),
}
_PERILS = {measure: peril for peril, measures in _MEASURES.items() for measure in measures}
