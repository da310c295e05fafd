"""One pond: the acceleration at which each realization slips, on each face."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from georisk.core.arrays import Floats, Indices, Singles
from georisk.core.measures import GRAVITY_GAL
from georisk.core.sampling import SCRAMBLES, per_scramble
from georisk.ground.waves import Wave
from georisk.models.earthfills.circles import Circles
from georisk.models.earthfills.dynamics import ElasticBody
from georisk.models.earthfills.geometry import Face
from georisk.models.earthfills.inputs import EarthfillSettings
from georisk.models.earthfills.search import Lowest, search
from georisk.models.earthfills.section import Pond
from georisk.models.earthfills.slices import LimitEquilibrium, bases_of
from georisk.models.earthfills.strength import LOT, Strength, StrengthFields
from georisk.models.earthfills.stresses import StressEquilibrium
from georisk.models.earthfills.water import wet_section

# Realizations held in memory at once. The first such block also guides the choice of circles.
BLOCK = 8 * LOT
# A section of more patches than this takes half a block at a time.
MANY_PATCHES = 25_000


@dataclass(frozen=True)
class FaceResult:
    face: Face
    safety_factor: float  # at rest, with mean strengths
    critical_gal: Floats  # [realization]; not positive where it fails with no shaking
    critical_circle: Indices
    circles: Circles


class Analysis:
    """What is worked out once for a section: water, fields and, for `dynamic`, its response."""

    def __init__(self, pond: Pond, wave: Wave | None, settings: EarthfillSettings) -> None:
        settings = settings.for_pond(pond)
        self.pond, self.settings = pond, settings
        self.wet = wet_section(pond.section)
        surveyed = wet_section(pond.surveyed)
        self.fields = StrengthFields(pond, self.wet.shape, surveyed, settings)
        self.gal_per_load, self.pga_per_pgv = GRAVITY_GAL / settings.seismic_factor, np.nan
        if wave is not None:
            shape = self.wet.shape
            body = ElasticBody(self.wet, settings.poisson_ratio)
            self.at_rest = body.effective_stress()
            self.response = body.respond(
                wave.acceleration_gal,
                wave.step_s,
                settings.damping_ratio,
                shape.toe(shape.faces[-1]),
            )
            self.gal_per_load = 1.0
            self.pga_per_pgv = self.response.toe_peak_gal / self.response.toe_peak_cm_s

    def equilibrium(self, circles: Circles) -> LimitEquilibrium | StressEquilibrium:
        bases = bases_of(circles, self.settings.slices)
        patch = self.fields.patch_at(bases.x, bases.z)
        if self.pond.method == "dynamic":
            return StressEquilibrium(self.at_rest, self.response, bases, patch)
        return LimitEquilibrium(self.wet, circles, bases, patch, self.pond.method)

    def _score(self, mean: Strength, strength: Strength, circles: Circles) -> Singles:
        """The safety factor at rest, then each realization's critical level."""
        slips = self.equilibrium(circles)
        scores = np.empty((len(circles), 1 + strength.tan_friction.shape[1]), dtype=np.float32)
        scores[:, 0] = slips.safety_factor(mean)
        np.multiply(np.float32(self.gal_per_load), slips.failure_load(strength), out=scores[:, 1:])
        return scores

    def run(self, seed: int, samples: int) -> list[FaceResult]:
        shape, settings = self.wet.shape, self.settings
        realizations = range(SCRAMBLES * per_scramble(samples))
        mean, count = self.fields.mean(), settings.circles // len(shape.faces)
        by_face: dict[Face, list[Lowest]] = {face: [] for face in shape.faces}
        size = BLOCK // 2 if len(mean.tan_friction) > MANY_PATCHES else BLOCK
        for first in realizations[::size]:
            block = realizations[first : first + size]
            score = partial(self._score, mean, self.fields.draw(seed, samples, block))
            for face, blocks in by_face.items():
                if blocks:
                    blocks.append(Lowest(blocks[0].circles, score))
                else:
                    blocks.append(search(shape, face, count, settings.min_slip_depth_m, score))
            del score  # or two blocks would be in memory while the next is drawn
        return [
            FaceResult(
                face,
                float(blocks[0].value[0]),
                np.concatenate([block.value[1:] for block in blocks], dtype=float),
                np.concatenate([block.circle[1:] for block in blocks]),
                blocks[0].circles,
            )
            for face, blocks in by_face.items()
        ]


def dry_safety_factor(pond: Pond, face: FaceResult, settings: EarthfillSettings) -> float:
    """The face's safety factor at rest with no water, by Bishop's method if it is `dynamic`."""
    method = "bishop" if pond.method == "dynamic" else pond.method
    dried = pond.model_copy(update={"section": pond.section.dried(), "method": method})
    analysis = Analysis(dried, None, settings)
    return float(analysis.equilibrium(face.circles).safety_factor(analysis.fields.mean()).min())
