import numpy as np

from cellprice.control import CellController, MacroController, Method


class HalfEach(CellController):
    def step(self, slot):
        excess = slot.interference / 0.25 - 1  # half of a margin of -3 dB
        return slot.price * np.exp(0.003 * excess)


HALF = Method(cell=HalfEach, macro=MacroController)
