"""The `[scenarios]` section of study.toml."""

from typing import NamedTuple

from pydantic import Field

from georisk.core.settings import Settings


class ScenarioSettings(Settings):
    """Settings of the event lists and the portfolio. They do not affect the ranking."""

    max_distance_km: float = Field(
        default=200.0,
        gt=0,
        le=1000,
        description="A fault farther than this from an asset is taken not to shake it. "
        "Background grids stop at 100 km, or here if that is nearer.",
    )
    background_max_magnitude: float = Field(
        default=7.3,
        ge=6,
        le=9,
        description="Largest magnitude of a background earthquake. An assumption: "
        "the J-SHIS grid files do not give it.",
    )
    listed_sigma_log10: float = Field(
        default=0.2,
        ge=0,
        le=0.5,
        description="Standard deviation of log10 of the shaking about a level given by a "
        "scenarios table or map. An assumption; 0 takes the levels as exact.",
    )
    between_event_share: float = Field(
        default=0.3,
        ge=0,
        le=1,
        description="Share of the variance of shaking that all assets have in common in one "
        "earthquake. An assumption.",
    )
    correlation_length_km: float = Field(
        default=25.0,
        ge=0,
        le=1000,
        description="Length b in the within-event correlation exp(-distance / b) of Wang and "
        "Takada (2005); 0 makes every place independent.",
    )
    events_per_asset: int = Field(
        default=50,
        ge=1,
        description="Earthquakes from fault tables kept for each asset in `events`: those that "
        "cost it most. Fewer are kept if the table would pass a million rows. Every earthquake "
        "still counts in the sums.",
    )
    portfolio_samples: int | None = Field(
        default=None,
        ge=1024,
        le=1_000_000,
        description="Earthquakes sampled for the portfolio. By default 32 for each in the event "
        "set, within 32,768 to 131,072, and fewer in a very large study.",
    )


class Sampling(NamedTuple):
    """The settings that the portfolio reads, from `[scenarios]` and from `[analysis]`."""

    settings: ScenarioSettings
    seed: int
    horizon_years: int
    pml_return_period: float
