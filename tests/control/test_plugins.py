from pathlib import Path

import numpy as np
import pytest

from cellprice.control.base import Settings
from cellprice.control.methods import METHODS, load_method
from cellprice.errors import CellpriceError, InputError
from cellprice.experiments.simulation.ensemble import simulate
from cellprice.experiments.simulation.links import Backhaul
from networks import paper, steady
from pricing_rig import Rig

EXAMPLE = f"{Path(__file__).parents[2] / 'examples' / 'pi_controller.py'}:PI"
HEADER = "import numpy as np\nfrom cellprice.control import *\n"


def plug_in(folder, code):
    path = folder / "my method.py"
    path.write_text(HEADER + code)
    return f"{path}:MINE"


@pytest.mark.slow
def test_the_example_holds_where_the_published_method_breaks():
    backhaul = Backhaul(100, 10)
    run = simulate(paper(), Settings(EXAMPLE), slots=20_000, seeds=range(5), backhaul=backhaul)
    result = steady(paper(), run)
    assert result.revenue == pytest.approx(1, abs=0.02)
    assert result.worst < 1.04


def test_its_attributes_survive_a_restart():
    steady_rig, restarted = (Rig(paper(), EXAMPLE).run(200) for _ in range(2))
    restarted.restart_macro(restarted.macro.state())
    assert restarted.run(50).decisions() == steady_rig.run(50).decisions()


def test_a_module_can_be_named():
    assert load_method("cellprice.control.robust:ROBUST") is METHODS["robust"]


def test_limits_hold_whatever_a_method_returns(tmp_path):
    code = """
random = np.random.default_rng(1)
def wild(count):
    return random.choice([np.nan, np.inf, -np.inf, 1e308, -3.0, 0.0, 1.0], count)
class Cell(CellController):
    sends = {"extra": (-1.0, 1.0)}
    def step(self, slot):
        self.extra = wild(len(slot.price))
        return list(wild(len(slot.price)))
class Macro(MacroController):
    def step(self, slot):
        return wild(2)
MINE = Method(Cell, Macro)
"""
    rig = Rig(paper(), plug_in(tmp_path, code))
    for _ in range(200):
        for host in rig.run(1).hosts:
            assert host.decisions().min() >= 0
            assert 0.9 - 1e-12 <= host.decisions().sum() <= 20 + 1e-12
        assert np.isfinite(rig.macro.decisions()).all()
        assert rig.macro.decisions().min() >= 0


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        ("def step(self, slot): pass", "Cell.step must return an array of 1 numbers"),
        ("sends = {'extra': (0, 1)}", "Cell sends extra: each must be an attribute"),
    ],
)
def test_a_wrong_shape_is_explained(tmp_path, body, complaint):
    code = f"class Cell(CellController):\n    {body}\nMINE = Method(Cell, AsspMacro)"
    with pytest.raises(CellpriceError, match=complaint):
        Rig(paper(), plug_in(tmp_path, code)).run(1)


@pytest.mark.parametrize(
    ("code", "complaint"),
    [
        ("1 / 0", "line 3: ZeroDivisionError"),
        ("def", "SyntaxError.*line 3"),
        ("OTHER = Method(AsspCell, AsspMacro)", "MINE is not .* it has OTHER"),
        ("MINE = Method(AsspMacro, AsspCell)", "subclass of CellController"),
    ],
)
def test_a_bad_file_is_explained(tmp_path, code, complaint):
    with pytest.raises(InputError, match=complaint):
        load_method(plug_in(tmp_path, code))


@pytest.mark.parametrize(
    ("name", "complaint"),
    [("robst", "did you mean 'robust'"), ("gone.py:X", "no such file"), ("gone:X", "No module")],
)
def test_a_bad_name_is_explained(name, complaint):
    with pytest.raises(InputError, match=complaint):
        load_method(name)
