"""Checkpoints for objects whose state is their numeric attributes."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from cellprice.machine import State, check_keys


class Checkpointed:
    """Saves and restores attributes that are numbers, arrays or themselves ``Checkpointed``.

    A class with a ``saved`` table of its own stores just those attributes, and refuses a
    checkpoint with other keys. Any other class, such as a plug-in's, stores every such attribute
    under its name. Override both methods to keep anything else.
    """

    saved: ClassVar[Mapping[str, str]] = {}
    """For each key of the checkpoint, the attribute that it holds. Keys belong to the stored
    format and never change, so an attribute is renamed on the right only."""

    def state(self) -> State:
        """What a checkpoint keeps, as arrays by name."""
        state: State = {}
        for key, name in self._attributes().items():
            value = getattr(self, name)
            if isinstance(value, Checkpointed):
                state |= {f"{key}.{inner}": array for inner, array in value.state().items()}
            elif value is not None:
                state[key] = np.array(value)
        return state

    def restore(self, state: State) -> None:
        """Take up what ``state`` gave, after a restart."""
        attributes, keys = self._attributes(), {key.partition(".")[0] for key in state}
        if self._lists_its_state():
            plain = {k for k, at in attributes.items() if _is_numeric(getattr(self, at))}
            check_keys(type(self).__name__, keys - attributes.keys(), plain - keys)
        for key in keys:
            name = attributes.get(key, key)
            if key in state:
                setattr(self, name, state[key].copy() if state[key].ndim else state[key].item())
        for key in keys | attributes.keys():
            part = getattr(self, attributes.get(key, key))
            if isinstance(part, Checkpointed):
                inner = (each for each in state if each.startswith(f"{key}."))
                part.restore({each.removeprefix(f"{key}."): state[each] for each in inner})

    def _lists_its_state(self) -> bool:
        # A plug-in may happen to have an attribute of this name.
        return "saved" in vars(type(self)) and type(self).__module__.startswith("cellprice.")

    def _attributes(self) -> Mapping[str, str]:
        if self._lists_its_state():
            return type(self).saved
        inherited = {
            name: key
            for base in type(self).__mro__
            if base.__module__.startswith("cellprice.")
            for key, name in vars(base).get("saved", {}).items()
        }
        return {
            inherited.get(name, name): name
            for name, value in vars(self).items()
            if _is_numeric(value) or isinstance(value, Checkpointed)
        }


def _is_numeric(value: object) -> bool:
    return isinstance(value, int | float | np.number | np.bool_ | np.ndarray)
