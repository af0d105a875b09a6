"""Every kind of fault, and reading one of any kind."""

from typing import TYPE_CHECKING

from cellprice.faults.base import Fault
from cellprice.plugins import classes_in
from cellprice.tagged import Tagged, type_of

_KINDS = classes_in("cellprice.faults.types", Fault)
_FAULTS = Tagged("fault", sorted(_KINDS, key=lambda kind: (kind.position, type_of(kind))))
FAULT_TYPES = _FAULTS.types
make_fault = _FAULTS.make

if TYPE_CHECKING:
    AnyFault = Fault
else:
    AnyFault = _FAULTS.annotation()
