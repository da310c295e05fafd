"""A made-up wave, for trying `dynamic` before a design wave is at hand. It is no code's wave."""

import numpy as np

from georisk.core.sampling import generator
from georisk.ground.waves import Wave


def made_up_wave() -> Wave:
    """Return 40 s of noise, strongest near 1.5 Hz, that builds up to 300 Gal and dies away."""
    step_s = 0.01
    count = 4000
    frequency = np.fft.rfftfreq(count, step_s)
    time = np.arange(count) * step_s
    ratio = frequency / 1.5
    ground = (1 + 1.2j * ratio) / (1 - ratio**2 + 1.2j * ratio)
    band = frequency**2 / (frequency**2 + 0.3**2) / (1 + (frequency / 10) ** 4)
    phase = np.exp(2j * np.pi * generator(0, "made-up wave").random(len(frequency)))
    envelope = np.minimum(time / 4, 1) ** 2 * np.exp(-0.2 * np.maximum(time - 18, 0))
    motion = np.fft.irfft(ground * band * phase, count) * envelope
    motion -= motion.mean()
    return Wave(300 * motion / np.abs(motion).max(), step_s)
