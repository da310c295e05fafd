"""Every comparison, with the way that the manual writes its figures."""

from tests.observed import damage, interpolation, kumamoto, losses, maps, shaking, triggering
from tests.observed.evidence import percent, plain

COMPARISONS = {
    damage.kobe_piers: percent,
    damage.fukushima_ponds: percent,
    damage.standard_pond_fit: percent,
    damage.higashinada_buildings: percent,
    triggering.hit_rates: plain,
    triggering.surface_signs: percent,
    shaking.attenuation: plain,
    shaking.conversion_bias: plain,
    damage.loose_site: percent,
    losses.annual_losses: percent,
    losses.years_between_failures: "{:.0f}".format,
    damage.kobe_bridges: percent,
    shaking.correction_by_level: plain,
    shaking.conversion_scatter: plain,
    shaking.velocity_of_strong_shaking: plain,
    triggering.triggering_bias: plain,
    interpolation.intensities: plain,
    interpolation.velocities: plain,
    kumamoto.kumamoto_bridges: percent,
    kumamoto.mashiki_houses: percent,
    maps.map_errors: plain,
}


def markdown(table, written):
    cells = table.map(written).reset_index()
    lines = [cells.columns, ["---"] * cells.shape[1], *cells.to_numpy()]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)
