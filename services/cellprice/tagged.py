"""Tables of a scenario whose ``type`` key chooses their class, as faults and channels do."""

import functools
import operator
from collections.abc import Iterable
from typing import Annotated, Any, Generic, Literal, TypeVar, cast, get_args

from pydantic import Discriminator, WrapValidator, create_model

from cellprice.units import StrictModel

T = TypeVar("T", bound=StrictModel)


def type_of(kind: type[StrictModel]) -> str:
    return str(get_args(kind.model_fields["type"].annotation)[0])


class Tagged(Generic[T]):
    def __init__(self, noun: str, kinds: Iterable[type[T]]) -> None:
        self.types = {type_of(kind): kind for kind in kinds}
        self._noun = noun
        self._all_keys = {key for kind in self.types.values() for key in kind.model_fields}
        names: Any = Literal[tuple(self.types)]
        self._typed = create_model(noun.title(), type=(names, ...))

    def make(self, keys: Any) -> T:
        """Raises ValueError. Null stands for a key's default, also for a key of another kind."""
        if isinstance(keys, tuple(self.types.values())):
            return cast(T, keys)
        self._typed.model_validate(keys)
        kind, known = self.types[keys["type"]], self._all_keys
        what = f"{'an' if keys['type'][0] in 'aeiou' else 'a'} {keys['type']} {self._noun}"
        given = {key: value for key, value in keys.items() if value is not None or key not in known}
        if given.keys() <= known:  # a misspelt key explains the rest, and the model names it
            required = {key for key, info in kind.model_fields.items() if info.is_required()}
            if missing := sorted(required - given.keys()):
                raise ValueError(f"{what} needs {' and '.join(missing)}")
        if extra := sorted(given.keys() & known - kind.model_fields.keys()):
            raise ValueError(f"{extra[0]} does not apply to {what}")
        return kind.model_validate(given)

    def annotation(self) -> Any:
        """The type of a field that holds one."""
        return Annotated[
            functools.reduce(operator.or_, self.types.values()),
            Discriminator("type"),
            WrapValidator(lambda keys, _: self.make(keys)),
        ]
