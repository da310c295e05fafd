"""Elastic response against the theory of a uniform layer, and stresses against Bishop's method."""

import numpy as np
import pytest

from georisk.core.measures import GRAVITY_GAL
from georisk.ground.waves import Wave
from georisk.models.earthfills import stresses
from georisk.models.earthfills.dynamics import ElasticBody
from georisk.models.earthfills.made_up_wave import made_up_wave
from georisk.models.earthfills.water import wet_section
from tests.helpers.ponds import analysis, circle, embankment, least_safety_factor, slope, soil

DEPTH_M, VELOCITY_M_S, DAMPING = 20, 200, 0.05
PERIOD_S = 4 * DEPTH_M / VELOCITY_M_S


@pytest.fixture(scope="module")
def layer():
    ground = slope([(0, DEPTH_M), (30, DEPTH_M)], 0, soil(18, 5, shear_velocity_m_s=VELOCITY_M_S))
    return ElasticBody(wet_section(ground), poisson_ratio=0.35, nodes=300)


def steady_sine(period_s, cycles=60, samples=100):
    """100 Gal, eased in and out so that nothing rings."""
    turns = np.arange(cycles * samples) / samples
    ease = np.sin(np.pi / 2 * np.clip(np.minimum(turns, cycles - turns) / (cycles / 3), 0, 1)) ** 2
    return Wave(100 * ease * np.sin(2 * np.pi * turns), period_s / samples)


def test_first_period_of_a_uniform_layer(layer):
    assert 2 * np.pi / layer.modes()[0].min() == pytest.approx(PERIOD_S, rel=0.02)


@pytest.mark.parametrize("tuning", [1, 0.5])
def test_amplification_of_a_uniform_layer(layer, tuning):
    """1 / |cos(ωH / Vs*)|, which at resonance is 2 / (π ξ)."""
    theory = 1 / abs(np.cos(tuning * np.pi / 2 / np.sqrt(1 + 2j * DAMPING * tuning)))
    response = layer.respond(*steady_sine(PERIOD_S / tuning), DAMPING, 15)
    assert response.toe_peak_gal / 100 == pytest.approx(theory, rel=0.02)
    omega = 2 * np.pi * tuning / PERIOD_S
    assert response.toe_peak_gal / response.toe_peak_cm_s == pytest.approx(omega, rel=0.02)


def test_stress_in_a_layer_at_rest_and_in_slow_shaking(layer):
    x, z = np.array([13.0]), np.array([8.0])
    weight = 18 * (DEPTH_M - 8)
    at_rest = [layer.mesh.interpolate(part, x, z)[0] for part in layer.effective_stress().T]
    assert at_rest == pytest.approx([-weight * 0.35 / 0.65, -weight, 0], abs=0.01)
    slow = layer.respond(*steady_sine(20 * PERIOD_S, cycles=9), DAMPING, 15)
    shear = np.abs(slow.stress_shapes[:, 2] @ slow.history).max(axis=1)
    assert layer.mesh.interpolate(shear, x, z) == pytest.approx(
        weight * 100 / GRAVITY_GAL, rel=0.01
    )


@pytest.fixture(scope="module", params=[None, 5.5], ids=["dry", "full"])
def pond(request):
    return analysis(embankment(soil(18, 8), request.param), "dynamic", made_up_wave())


@pytest.mark.parametrize("face", ["upstream", "downstream"])
def test_safety_factor_on_gravity_stresses_is_near_bishops(pond, face):
    bishop = least_safety_factor(analysis(pond.pond.section), face=face)
    assert least_safety_factor(pond, face=face) == pytest.approx(bishop, rel=0.05)


def test_the_chosen_instants_hold_each_realizations_worst(pond, monkeypatch):
    slips = pond.equilibrium(circle(12, 14, 15, -1.27, 17.39))
    strength = pond.fields.draw(0, 128, range(128))
    chosen = slips.failure_load(strength)
    monkeypatch.setattr(stresses, "INSTANTS", pond.response.history.shape[1])
    assert chosen == pytest.approx(slips.failure_load(strength), rel=1e-4)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_rigid_clay_embankment_slips_at_the_pseudo_static_coefficient(sign):
    """With φ = 0 both are the same balance of moments, up to where inertia acts."""
    section = embankment(soil(18, 40, 0, shear_velocity_m_s=3000), foundation_depth_m=6)
    wave, slip = made_up_wave(), circle(sign * 10, 14, 17, sign * -4.87, sign * 19.64)
    dynamic = analysis(section, "dynamic", Wave(sign * 3 * wave.acceleration_gal, wave.step_s))
    strength = dynamic.fields.mean()
    kh = analysis(section).equilibrium(slip).failure_load(strength)
    found = dynamic.equilibrium(slip).failure_load(strength)
    assert found == pytest.approx(kh * GRAVITY_GAL, rel=0.02)
