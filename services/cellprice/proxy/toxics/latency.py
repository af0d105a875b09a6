"""A delay drawn from a distribution."""

import math

from cellprice.faults.types.latency import NEGLIGIBLE_MS, LatencySettings
from cellprice.proxy.piece import Piece
from cellprice.proxy.toxics.base import Fate, Flow, Toxic


class Latency(Toxic[LatencySettings]):
    """Each delay is a function of a normal score z' = ρz + √(1 − ρ²)·noise.

    With ρ = 2·sin(π·correlation/6), successive delays have that rank correlation under every
    distribution, and the distribution itself does not change.
    """

    Settings = LatencySettings

    def prepare(self) -> None:
        self._delay_s = self.settings.latency / 1e3
        self.longest_delay_s = self._delay_s + self.settings.jitter / 1e3
        self._rho = 2 * math.sin(math.pi * self.settings.correlation / 6)
        self._noise = math.sqrt(1 - self._rho**2)
        self._score = self.random.gauss()

    def apply(self, piece: Piece, fate: Fate, flow: Flow) -> None:
        # Framing takes the last message's delay, so that slicing does not use up the draws.
        if piece.messages and self.settings.jitter > NEGLIGIBLE_MS:
            self._score = self._rho * self._score + self._noise * self.random.gauss()
            self._delay_s = max(0.0, self._delay_ms(self._score)) / 1e3
        fate.delay_s = self._delay_s

    def mean_delay_s(self, now_s: float) -> float:
        return self.settings.latency / 1e3

    def _delay_ms(self, score: float) -> float:
        mean, spread = self.settings.latency, self.settings.jitter
        match self.settings.distribution:
            case "uniform":
                return mean + spread * math.erf(score / math.sqrt(2))
            case "normal":
                return mean + spread * score
            case "lognormal":
                variance = math.log1p((spread / mean) ** 2)
                return mean * math.exp(math.sqrt(variance) * score - variance / 2)
            case "pareto":
                shape = 1 + math.hypot(1, mean / spread)
                tail = math.erfc(score / math.sqrt(2)) / 2
                return mean * (1 - 1 / shape) * math.pow(tail, -1 / shape)
