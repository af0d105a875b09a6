"""Every kind of fault, and reading one of any kind."""

from typing import TYPE_CHECKING, Annotated, Any

from pydantic import PlainValidator

from cellprice.faults.base import Fault
from cellprice.plugins import classes_in
from cellprice.tagged import Tagged, type_of

_KINDS = classes_in("cellprice.faults.types", Fault)
_FAULTS = Tagged("fault", sorted(_KINDS, key=lambda kind: (kind.position, type_of(kind))))
FAULT_TYPES = _FAULTS.types
make_fault = _FAULTS.make

ONE_FAULT: Any = Annotated[Any, PlainValidator(make_fault)]
"""Checks as ``AnyFault`` does, without first building the checks of every kind."""

if TYPE_CHECKING:
    AnyFault = Fault
else:
    AnyFault = _FAULTS.annotation()
