"""The dashboard's form for faults of links."""

import inspect
from typing import Any

from cellprice.faults.base import Fault, Key, LinkFault, Units
from cellprice.faults.registry import FAULT_TYPES
from cellprice.units import is_duration, parse_duration

_MILLISECONDS = Units({"ms": 1e-3})


def forms() -> list[dict[str, Any]]:
    """For each kind whose value can be typed into a form: its words and its inputs."""
    return [
        {
            "type": name,
            "title": name.replace("_", " "),
            "help": inspect.cleandoc(kind.__doc__ or "").partition("\n\n")[0],
            "inputs": [
                _input(kind, each, key) for each, key in kind.typed_keys().items() if key.label
            ],
        }
        for name, kind in FAULT_TYPES.items()
        if issubclass(kind, LinkFault)
        and all(key.label for key in kind.typed_keys().values() if key.is_value)
    ]


def _input(kind: type[Fault], name: str, key: Key) -> dict[str, Any]:
    """A choice, or a number that is sent times ``scale`` or followed by ``suffix``."""
    info = kind.model_fields[name]
    common = {"key": name, "label": key.label, "required": info.is_required()}
    if key.choices:
        return common | {"choices": list(key.choices.items()), "value": key.example}
    duration = is_duration(info.rebuild_annotation())
    unit, size = (_MILLISECONDS if duration else key.units or Units({"": 1.0})).shown
    value = None
    if key.example:
        read = parse_duration if duration else key.units.read if key.units else float
        value = round((read(key.example) or 0.0) / size, 9)
    return common | {
        "label": f"{key.label} ({unit})" if unit else key.label,
        "value": value,
        "scale": 1.0 if duration else size,
        "suffix": unit if duration else "",
    }
