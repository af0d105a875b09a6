# A plug-in that declares a field and never sets it.
from typing import ClassVar

from cellprice.control import AsspCell, AsspMacro, Method


class C(AsspCell):
    sends: ClassVar = {"x": (0, 1)}


M = Method(cell=C, macro=AsspMacro)
