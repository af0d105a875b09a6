"""Every kind of fault, and reading one of any kind."""

import functools
import operator
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args

from pydantic import Field, WrapValidator, create_model

from cellprice.faults.base import Fault
from cellprice.plugins import classes_in


def _type_of(kind: type[Fault]) -> str:
    return str(get_args(kind.model_fields["type"].annotation)[0])


FAULT_TYPES = {
    _type_of(kind): kind
    for kind in sorted(
        classes_in("cellprice.faults.types", Fault), key=lambda k: (k.position, _type_of(k))
    )
}
_ALL_KEYS = {key for kind in FAULT_TYPES.values() for key in kind.model_fields}
_TYPE_NAMES: Any = Literal[tuple(FAULT_TYPES)]
_Typed = create_model("Fault", type=(_TYPE_NAMES, ...))


def make_fault(keys: Any) -> Fault:
    """Raises ValueError. Null stands for a key's default, also for a key of another kind."""
    if isinstance(keys, Fault):
        return keys
    _Typed.model_validate(keys)
    name = keys["type"]
    kind = FAULT_TYPES[name]
    given = {key: value for key, value in keys.items() if value is not None or key not in _ALL_KEYS}
    if given.keys() <= _ALL_KEYS:  # a misspelt key explains the rest, and the model names it
        required = {key for key, info in kind.model_fields.items() if info.is_required()}
        if missing := sorted(required - given.keys()):
            raise ValueError(f"a {name} fault needs {' and '.join(missing)}")
    if extra := sorted(given.keys() & _ALL_KEYS - kind.model_fields.keys()):
        raise ValueError(f"{extra[0]} does not apply to a {name} fault")
    return kind.model_validate(given)


if TYPE_CHECKING:
    AnyFault = Fault
else:
    AnyFault = Annotated[
        functools.reduce(operator.or_, FAULT_TYPES.values()),
        Field(discriminator="type"),
        WrapValidator(lambda keys, _: make_fault(keys)),
    ]
    """The type of a field that holds a fault."""
