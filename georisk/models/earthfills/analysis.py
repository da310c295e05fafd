"""One pond: the acceleration at which each realization slips, on each face."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

import numpy as np

from georisk.core.arrays import Floats, Indices, Singles
from georisk.core.measures import GRAVITY_GAL
from georisk.core.sampling import SCRAMBLES, per_scramble
from georisk.ground.waves import Wave
from georisk.models.earthfills.circles import Circles
from georisk.models.earthfills.geometry import Face, geometry_of
from georisk.models.earthfills.inputs import EarthfillSettings
from georisk.models.earthfills.search import Lowest, Scores, search
from georisk.models.earthfills.section import Pond
from georisk.models.earthfills.slices import LimitEquilibrium, bases_of
from georisk.models.earthfills.strength import LOT, Strength, StrengthFields
from georisk.models.earthfills.water import wet_section

# Realizations held in memory at once. The first such block also guides the choice of circles.
BLOCK = 8 * LOT
# A section of more cells than this takes half a block at a time.
MANY_CELLS = 25_000


@dataclass(frozen=True)
class FaceResult:
    """This says at which acceleration, and on which circle, each realization of a face slips."""

    face: Face
    safety_factor: float  # at rest, with mean strengths
    critical_gal: Floats  # [realization]; not positive where it fails with no shaking
    critical_circle: Indices  # [realization]: a position in `circles`
    circles: Circles

    def at_least(self, other: "FaceResult") -> "FaceResult":
        """Return the stronger of two results for this face, realization by realization."""
        is_own = self.critical_gal >= other.critical_gal
        return FaceResult(
            self.face,
            max(self.safety_factor, other.safety_factor),
            np.maximum(self.critical_gal, other.critical_gal),
            np.where(is_own, self.critical_circle, len(self.circles) + other.critical_circle),
            Circles.concatenate([self.circles, other.circles]),
        )


class Equilibrium(Protocol):
    """An equilibrium judges some circles by one method, for any strength."""

    def safety_factor(self, strength: Strength) -> Singles: ...

    def contenders(self, strength: Strength, lowest: Singles) -> tuple[Indices, Singles]: ...


class Analysis:
    """This holds a section's water and random fields and, for `dynamic`, its response."""

    def __init__(self, pond: Pond, wave: Wave | None, settings: EarthfillSettings) -> None:
        self.pond = pond
        self.settings = settings = settings.for_pond(pond)
        self.wet = wet_section(pond.section)
        shape = self.wet.shape
        self.fields = StrengthFields(pond, shape, settings)
        self.gal_per_load = GRAVITY_GAL / settings.seismic_factor
        self.pga_per_pgv = np.nan
        if wave is not None:
            # Only this method needs scikit-fem and SciPy's solvers, which are slow to import.
            from georisk.models.earthfills.dynamics import ElasticBody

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

    def equilibrium(self, circles: Circles) -> Equilibrium:
        """Slice the circles, and return their equilibrium by the pond's method."""
        bases = bases_of(circles, self.settings.slices)
        patch = self.fields.patch_at(bases.x, bases.z)
        if self.pond.method == "dynamic":
            from georisk.models.earthfills.stresses import StressEquilibrium

            return StressEquilibrium(self.at_rest, self.response, bases, patch)
        return LimitEquilibrium(self.wet, circles, bases, patch, self.pond.method)

    def run(self, seed: int, samples: int) -> list[FaceResult]:
        """Return the result of each face, over all realizations."""
        shape, settings = self.wet.shape, self.settings
        circles_per_face = settings.circles // len(shape.faces)
        bare = self.pond.section.without_berms()
        dam = None if bare == self.pond.section else geometry_of(bare)
        mean = self.fields.mean()
        realizations = range(SCRAMBLES * per_scramble(samples))
        block_size = BLOCK // 2 if self.fields.cell_count > MANY_CELLS else BLOCK
        by_face: dict[Face, list[FaceResult]] = {face: [] for face in shape.faces}
        for first in realizations[::block_size]:
            block = realizations[first : first + block_size]
            score = partial(self._score, mean, self.fields.draw(seed, samples, block))
            for face, blocks in by_face.items():
                if blocks:
                    lowest = Lowest(blocks[0].circles, score, len(block))
                else:
                    lowest = search(
                        shape,
                        face,
                        circles_per_face,
                        settings.min_slip_depth_m,
                        score,
                        len(block),
                        dam,
                    )
                critical_gal = lowest.critical.astype(np.float64)
                blocks.append(
                    FaceResult(
                        face,
                        lowest.safety_factor,
                        critical_gal,
                        lowest.critical_circle,
                        lowest.circles,
                    )
                )
            del score, lowest  # or two blocks would be in memory while the next is drawn
        return [
            replace(
                blocks[0],
                critical_gal=np.concatenate([block.critical_gal for block in blocks]),
                critical_circle=np.concatenate([block.critical_circle for block in blocks]),
            )
            for blocks in by_face.values()
        ]

    def _score(
        self, mean: Strength, strength: Strength, circles: Circles, lowest_gal: Singles
    ) -> Scores:
        slips = self.equilibrium(circles)
        gal_per_load = np.float32(self.gal_per_load)
        contenders, loads = slips.contenders(strength, lowest_gal / gal_per_load)
        loads *= gal_per_load
        return Scores(slips.safety_factor(mean), contenders, loads)


def dry_safety_factor(pond: Pond, face: FaceResult, settings: EarthfillSettings) -> float:
    """Return a face's safety factor at rest with no water. Bishop stands in for `dynamic`."""
    method = "bishop" if pond.method == "dynamic" else pond.method
    dried = pond.model_copy(update={"section": pond.section.dried(), "method": method})
    analysis = Analysis(dried, None, settings)
    return float(analysis.equilibrium(face.circles).safety_factor(analysis.fields.mean()).min())
