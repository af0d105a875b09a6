"""A fault as the words of ``cellprice fault add``, both ways."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

from cellprice.errors import InputError
from cellprice.faults.base import PERCENT, Fault, Key
from cellprice.faults.registry import FAULT_TYPES
from cellprice.units import is_duration


@dataclass(frozen=True)
class Option:
    flag: str
    value_type: Any
    """str, int, float, bool or list[str]."""
    help: str


def options() -> list[Option]:
    """Those of every kind. The help of one that few kinds take begins with their names."""
    takers: dict[str, dict[str, list[str]]] = {}
    value_types: dict[str, Any] = {}
    for name, kind in FAULT_TYPES.items():
        for flag, key in _flags(kind).items():
            info = kind.model_fields[key]
            value_types.setdefault(flag, _value_type(info.rebuild_annotation()))
            if info.description:
                takers.setdefault(flag, {}).setdefault(info.description, []).append(name)
    return [Option(flag, each, _help(takers.get(flag, {}))) for flag, each in value_types.items()]


def example(name: str) -> str:
    """The words after ``fault add`` for a kind."""
    keys = FAULT_TYPES[name].typed_keys()
    words = [
        key.example if key.is_value else f"{_flag(each, key)} {key.example}"
        for each, key in keys.items()
        if key.example
    ]
    return " ".join([name, *words])


def keys_from_words(name: str, value: str | None, given: Mapping[str, Any]) -> dict[str, Any]:
    """A fault's keys, from its type, its value and the options that were given, by flag."""
    if name not in FAULT_TYPES:
        raise InputError(f"unknown fault {name!r}; there are {', '.join(FAULT_TYPES)}")
    if value is not None and value.startswith("--"):
        raise InputError(f"no such option: {value}")
    flags = _flags(FAULT_TYPES[name])
    if extra := [flag for flag in given if flag not in flags]:
        raise InputError(f"{extra[0]} does not apply to a {name} fault")
    return {"type": name, **{flags[flag]: given[flag] for flag in given}, **_value(name, value)}


def command_line(fault: Fault) -> str:
    """The command that adds the same fault now."""
    given = fault.model_dump(mode="json", exclude_defaults=True, exclude={"at", *fault.bulky})
    words = ["cellprice", "fault", "add", fault.type]
    if value := fault.value_text():
        words.append(f"./{value}" if value.startswith("-") else value)
    for flag, key in _flags(type(fault)).items():
        values = given.get(key, [])
        for each in values if isinstance(values, list) else [values]:
            if isinstance(each, bool):
                words += [flag] * each
            else:
                words += [flag, f"{each:.15g}" if isinstance(each, float) else str(each)]
    return shlex.join(words)


def _flag(name: str, key: Key) -> str:
    return key.flag or f"--{name.replace('_', '-')}"


def _flags(kind: type[Fault]) -> dict[str, str]:
    return {_flag(name, key): name for name, key in kind.typed_keys().items() if not key.is_value}


def _value_type(annotation: Any) -> Any:
    """Of the first type that is left when Annotated and "or None" are taken off."""
    if is_duration(annotation) or get_origin(annotation) is Literal:
        return str
    if get_origin(annotation) is list:
        return list[str]
    return _value_type(get_args(annotation)[0]) if get_args(annotation) else annotation


def _help(takers: Mapping[str, list[str]]) -> str:
    return " ".join(
        text if len(names) > len(FAULT_TYPES) / 2 else f"{', '.join(names)}: {text}"
        for text, names in takers.items()
    )


def _value(name: str, text: str | None) -> dict[str, Any]:
    kind = FAULT_TYPES[name]
    field = next((each for each, key in kind.typed_keys().items() if key.is_value), None)
    if field is None:
        if text is not None:
            raise InputError(f"a {name} fault takes no value; to name a cell, use --cell {text}")
        return {}
    hint = f"as in: cellprice fault add {example(name)}"
    if text is None:
        if kind.model_fields[field].is_required():
            raise InputError(f"a {name} fault needs a value, {hint}")
        return {}
    units = kind.typed_keys()[field].units
    if units is None:
        return {field: text}
    number = units.read(text)
    if number is None:
        raise InputError(f"{text!r} is not a value for {name}; write it {hint}")
    if units is PERCENT and number > 1:
        raise InputError(f"{text!r} is more than all messages; write it {hint}")
    return {field: number}
