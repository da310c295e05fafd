"""Plane-strain linear-elastic response of a section, on quadratic triangles over a rigid base.

Stresses are (σx, σz, τxz) in kPa, tension positive, averaged at the corner nodes of the mesh.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq
from scipy.sparse.linalg import eigsh, splu
from skfem import (
    Basis,
    BilinearForm,
    ElementTriP1,
    ElementTriP2,
    ElementVector,
    LinearForm,
    MeshTri,
)
from skfem.helpers import ddot, div, dot, sym_grad

from georisk.core.arrays import Floats
from georisk.core.measures import GRAVITY_GAL
from georisk.models.earthfills.mesh import Mesh, mesh_of
from georisk.models.earthfills.water import WetSection

ELASTIC_NODES = 900
MODES = 60
# Velocity is integrated above this frequency only, so that a record's drift does not count.
LOW_CUT_HZ = 0.1


@dataclass(frozen=True)
class Response:
    """The stress under a wave at time t is `stress_shapes[node, 3, :] @ history[:, t]`."""

    mesh: Mesh
    stress_shapes: Floats
    history: Floats
    toe_peak_gal: float
    toe_peak_cm_s: float


class ElasticBody:
    """This is a section as finite elements, with their stiffness and mass."""

    def __init__(self, wet: WetSection, poisson_ratio: float, nodes: int = ELASTIC_NODES) -> None:
        self.wet = wet
        self.mesh = mesh_of(wet.shape, nodes)
        self.triangles = MeshTri(np.array([self.mesh.x, self.mesh.z]), self.mesh.corners.T.copy())
        self.basis = Basis(self.triangles, ElementVector(ElementTriP2()), intorder=4)
        self.unit_weight = wet.shape.soil_values("unit_weight_kn_m3")[self.mesh.soil, None]
        density = self.unit_weight / (GRAVITY_GAL / 100)
        velocity = wet.shape.soil_values("shear_velocity_m_s")[self.mesh.soil, None]
        self.shear = density * velocity**2
        self.lame = 2 * self.shear * poisson_ratio / (1 - 2 * poisson_ratio)

        def strain_energy(u: Any, v: Any, _: Any) -> Any:
            return 2 * self.shear * ddot(sym_grad(u), sym_grad(v)) + self.lame * div(u) * div(v)

        self.stiffness = BilinearForm(strain_energy).assemble(self.basis).tocsc()
        self.mass = BilinearForm(lambda u, v, _: density * dot(u, v)).assemble(self.basis).tocsc()
        self.horizontal = np.zeros(self.basis.N, dtype=bool)
        self.horizontal[self.basis.split_indices()[0]] = True
        x, z = self.basis.doflocs
        self.on_base = z < z.min() + 1e-6
        self.on_side = (x < x.min() + 1e-6) | (x > x.max() - 1e-6)

    def _stresses(self, displacements: Floats) -> Floats:
        """Return the stress [node, 3, k] for displacements [freedom, k]."""
        corners = (np.array([[0.0, 1, 0], [0, 0, 1]]), np.full(3, 1 / 6))
        basis = Basis(self.triangles, self.basis.elem, quadrature=corners)
        gradients = np.array([function[0].grad for function in basis.basis])
        gradient = np.einsum("fijec,fek->ijeck", gradients, displacements[basis.element_dofs])
        shear = self.shear[..., None]
        volumetric = self.lame[..., None] * (gradient[0, 0] + gradient[1, 1])
        normal = [volumetric + 2 * shear * gradient[axis, axis] for axis in (0, 1)]
        stress = np.stack([*normal, shear * (gradient[0, 1] + gradient[1, 0])], axis=2)
        nodes = self.mesh.corners
        total = np.zeros((len(self.mesh.x), *stress.shape[2:]))
        np.add.at(total, nodes, stress * basis.dx[..., None, None])
        return total / np.bincount(nodes.ravel(), basis.dx.ravel())[:, None, None]

    def effective_stress(self) -> Floats:
        """Return stress less pore pressure [node, 3] under gravity, with the sides on rollers.

        The skeleton carries its weight less the gradient of pore pressure, which includes the
        reservoir's load on the face.
        """
        pressure = self.basis.with_element(ElementTriP1()).interpolate(
            self.wet.pore_pressure_kpa(self.mesh.x, self.mesh.z)
        )
        body_force = LinearForm(lambda v, _: -self.unit_weight * v[1] - dot(pressure.grad, v))
        free = ~(self.on_base | (self.on_side & self.horizontal))
        displacement = np.zeros((self.basis.N, 1))
        load = body_force.assemble(self.basis)[free]
        displacement[free, 0] = splu(self.stiffness[free][:, free]).solve(load)
        return self._stresses(displacement)[..., 0]

    def modes(self) -> tuple[Floats, Floats, Floats]:
        """Return the circular frequencies, the modes times their participation, and the sway.

        The sway is that under a steady 1 m/s². The sides move only horizontally, as level ground
        far away does.
        """
        free = ~(self.on_base | (self.on_side & ~self.horizontal))
        stiffness, mass = self.stiffness[free][:, free], self.mass[free][:, free]
        inertia = (self.mass @ self.horizontal)[free]
        start = np.random.default_rng(0).standard_normal(len(inertia))
        squared, vectors = eigsh(stiffness, MODES, mass, sigma=0, v0=start)
        shapes, sway = np.zeros((self.basis.N, MODES)), np.zeros(self.basis.N)
        shapes[free] = vectors * (inertia @ vectors)
        sway[free] = splu(stiffness).solve(-inertia)
        return np.sqrt(squared), shapes, sway

    def respond(
        self, base_gal: Floats, step_s: float, damping_ratio: float, x_m: float
    ) -> Response:
        """Return the response to a wave at the base, with its peaks on the ground at `x_m`."""
        natural, shapes, sway = self.modes()
        # Silence after the wave lets the slowest mode die away before the transform wraps round.
        silence_s = max(7 / (damping_ratio * natural.min()), 2 / LOW_CUT_HZ)
        count = next_fast_len(len(base_gal) + int(silence_s / step_s), real=True)
        omega = 2 * np.pi * rfftfreq(count, step_s)
        base = rfft(base_gal / 100, count)
        omega_n = natural[:, None]
        modal = -base / (omega_n**2 - omega**2 + 2j * damping_ratio * omega_n * omega)

        node = self.mesh.tops[np.abs(self.mesh.columns_x - x_m).argmin()]
        surface = 100 * (base - omega**2 * (shapes[self.basis.nodal_dofs[0, node]] @ modal))
        high_pass = omega**4 / (omega**4 + (2 * np.pi * LOW_CUT_HZ) ** 4)
        velocity = surface * high_pass / (1j * np.maximum(omega, omega[1]))

        # The modes left out are stiff, and follow the base without lag.
        residual = sway + shapes @ natural**-2
        return Response(
            mesh=self.mesh,
            stress_shapes=self._stresses(np.column_stack([shapes, residual])),
            history=irfft(np.vstack([modal, base]), count),
            toe_peak_gal=float(np.abs(irfft(surface, count)).max()),
            toe_peak_cm_s=float(np.abs(irfft(velocity, count)).max()),
        )
