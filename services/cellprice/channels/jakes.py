"""Gaussian processes with the spectrum of Clarke and Jakes.

White noise, drawn 2.5 times a Doppler period, passes through a filter whose output has the
correlation J0(2π·f·τ)·exp(−(f·τ)²/72). The second factor keeps the filter short: it takes 1.4% off
J0 at one period and 5% at two.
"""

import functools

import numpy as np

from cellprice.channels.noise import Counters, Noise
from cellprice.machine import Vector

_DRAWS_A_PERIOD = 2.5
_TAPER_PERIODS = 6.0
_REACH_PERIODS = 16
_ANGLES = np.pi * (np.arange(256) + 0.5) / 256
_SLOTS_AT_ONCE = 256


def gaussians(periods: Vector, noise: Noise, count: int) -> Vector:
    """[time, count, link]: independent standard normal processes at these Doppler periods."""
    parts = np.split(periods, range(_SLOTS_AT_ONCE, len(periods), _SLOTS_AT_ONCE))
    return np.concatenate([_filtered(part, noise, count) for part in parts])


def correlation(periods: Vector) -> Vector:
    """Of one such process with itself, so many Doppler periods later."""
    from scipy.special import j0  # evaluation only, and slow to import

    return np.asarray(j0(2 * np.pi * periods) * np.exp(-0.5 * (periods / _TAPER_PERIODS) ** 2))


def _filtered(periods: Vector, noise: Noise, count: int) -> Vector:
    reach = round(_REACH_PERIODS * _DRAWS_A_PERIOD)
    nearest = np.unique(np.rint(periods * _DRAWS_A_PERIOD).astype(np.int64))
    draws: Counters = np.unique(nearest[:, None] + np.arange(-reach, reach + 1))
    # Looked up draw by draw, since np.interp is quick where each value is near the one before.
    apart = np.abs(periods - draws[:, None] / _DRAWS_A_PERIOD)
    weights = np.interp(apart, *_response(), right=0.0).T.copy()
    weights /= np.sqrt((weights**2).sum(axis=1, keepdims=True))
    # One product a link, so that no link's rounding depends on which others are drawn with it.
    by_link = np.ascontiguousarray(noise.normal(draws, count).transpose(2, 0, 1))
    return np.asarray(np.matmul(weights, by_link).transpose(1, 2, 0))


@functools.cache
def _response() -> tuple[Vector, Vector]:
    """The filter, as the transform of the spectrum's square root, at times in Doppler periods."""
    frequencies = (np.arange(200) + 0.5) / 200 * _DRAWS_A_PERIOD / 2
    blur = 1 / (2 * np.pi * _TAPER_PERIODS)
    spectrum = np.exp(-0.5 * ((frequencies[:, None] - np.cos(_ANGLES)) / blur) ** 2).sum(axis=1)
    times = np.linspace(0, _REACH_PERIODS, 128 * _REACH_PERIODS + 1)
    return times, (np.cos(2 * np.pi * times[:, None] * frequencies) * np.sqrt(spectrum)).sum(axis=1)
