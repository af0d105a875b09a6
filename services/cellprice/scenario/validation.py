"""Pydantic's findings, in the words of the scenario file."""

import difflib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from cellprice.errors import InputError
from cellprice.faults.base import Fault
from cellprice.faults.registry import ONE_FAULT
from cellprice.units import StrictModel

T = TypeVar("T", bound=StrictModel)


def _tables_in(annotation: Any, key: str = "") -> Iterator[tuple[str, type[StrictModel]]]:
    """Each table that can stand in a value of this type, with the key that holds it."""
    if isinstance(annotation, type) and issubclass(annotation, StrictModel):
        yield key, annotation
        for name, field in annotation.model_fields.items():
            yield from _tables_in(field.annotation, name)
    for part in get_args(annotation):
        yield from _tables_in(part, key)


def _keys_by_table(scenario: type[StrictModel]) -> dict[str, list[str]]:
    keys: dict[str, dict[str, Any]] = {}
    for name, table in _tables_in(scenario):
        keys.setdefault(name, {}).update(table.model_fields)
    return {name: list(each) for name, each in keys.items() if name}


def validate(model: type[T], data: dict[str, Any], table: str | None = None) -> T:
    """Raises InputError for the first problem. A misspelt key goes first: it explains the rest.
    ``table`` names the part of a scenario that ``data`` is, if it is only a part."""
    try:
        return TypeAdapter(model).validate_python(data)
    except ValidationError as error:
        problems = error.errors(include_url=False)
    first = min(problems, key=lambda each: each["type"] != "extra_forbidden")
    place, cause = _place(first["loc"], data), _cause(first, table, model)
    raise InputError(f"{place}: {cause}" if place else cause)


def parse_fault(keys: dict[str, Any], folder: Path) -> Fault:
    """One fault by itself. ``folder`` is where its file is looked for."""
    fault: Fault = validate(ONE_FAULT, keys, "faults")
    return fault.loaded(folder)


def _place(location: tuple[int | str, ...], node: Any) -> str:
    """As --set takes it: an entry goes by its name, if it has one."""
    parts = []
    for part in location:
        try:
            node = node[part]
        except (LookupError, TypeError):
            node = None
        name = node.get("name") if isinstance(part, int) and isinstance(node, dict) else None
        usable = isinstance(name, str) and name.isprintable() and location[-1] != "name"
        parts.append(str(name if usable else part)[:64])
    return ".".join(parts)


def _cause(problem: ErrorDetails, table: str | None, model: type[StrictModel]) -> str:
    *parents, key = [part for part in problem["loc"] if isinstance(part, str)] or [""]
    given = problem["input"]
    match problem["type"]:
        case "extra_forbidden":
            return _unknown_key(key, parents[-1] if parents else table, model)
        case "missing":
            return "this key is required"
        case "value_error":
            return problem["msg"].removeprefix("Value error, ")
        case "model_type" | "dict_type":
            return "must be a table of keys"
        case "list_type" if isinstance(given, dict):
            return f"must be a list: write [[{'.'.join([*parents, key])}]], in double brackets"
        case "greater_than_equal" if given <= 0 < problem["ctx"]["ge"] < 1:
            cause = "must be positive"
        case "greater_than_equal" | "less_than_equal":
            ((side, bound),) = problem["ctx"].items()
            cause = f"must be at {'least' if side == 'ge' else 'most'} {bound:g}"
        case "float_type" | "int_type" if isinstance(given, str):
            cause = "must be a number, without quotes or a unit"
        case _:
            cause = problem["msg"].replace("Input should", "must").replace(" after validation", "")
    return cause if isinstance(given, dict | list) else f"{cause}, not {_shown(given)}"


def _shown(value: object) -> str:
    return "so large" if isinstance(value, int) and abs(value) > 10**40 else repr(value)[:40]


def _unknown_key(key: str, table: str | None, model: type[StrictModel]) -> str:
    from cellprice.scenario.model import Scenario  # a fault by itself needs no NumPy

    tables = _keys_by_table(Scenario)
    keys = tables.get(table or "") or list(model.model_fields)
    with_unit = [each for each in keys if each.startswith(f"{key}_")]
    if close := difflib.get_close_matches(key.lower(), keys, n=1, cutoff=0.8) or with_unit:
        return f"unknown key; did you mean {close[0]!r}?"
    homes = [name for name, others in tables.items() if key in others]
    if key in Scenario.model_fields and table != "faults" and model is Scenario:
        return "unknown key here; it belongs at the top, before the first table"
    if homes:
        return f"unknown key here; it belongs in {' or '.join(homes)}"
    if close := difflib.get_close_matches(key.lower(), keys, n=1):
        return f"unknown key; did you mean {close[0]!r}?"
    return f"unknown key; there are {', '.join(keys)}"
