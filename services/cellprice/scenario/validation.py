"""Pydantic's findings, in the words of the scenario file."""

import difflib
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from cellprice.errors import InputError
from cellprice.scenario.faults import DelaySeries, Fault
from cellprice.scenario.model import (
    Cell,
    Control,
    Event,
    GainSeries,
    Pricing,
    RadioLink,
    Scenario,
    User,
)
from cellprice.units import StrictModel

T = TypeVar("T", bound=StrictModel)

_TABLES: dict[str, type[StrictModel]] = {
    "control": Control,
    "pricing": Pricing,
    "users": User,
    "cells": Cell,
    "links": RadioLink,
    "traces": GainSeries,
    "faults": Fault,
    "series": DelaySeries,
    "events": Event,
}


def validate(model: type[T], data: dict[str, Any]) -> T:
    """Raises InputError for the first problem. A misspelt key goes first: it explains the rest."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        problems = error.errors(include_url=False)
    first = min(problems, key=lambda each: each["type"] != "extra_forbidden")
    place, cause = _place(first["loc"], data), _cause(first, model)
    raise InputError(f"{place}: {cause}" if place else cause)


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


def _cause(problem: ErrorDetails, model: type[StrictModel]) -> str:
    *parents, key = [part for part in problem["loc"] if isinstance(part, str)] or [""]
    given = problem["input"]
    match problem["type"]:
        case "extra_forbidden":
            return _unknown_key(key, _TABLES.get(parents[-1], model) if parents else model)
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


def _unknown_key(key: str, table: type[StrictModel]) -> str:
    keys = list(table.model_fields)
    if close := difflib.get_close_matches(key.lower(), keys, n=1, cutoff=0.8):
        return f"unknown key; did you mean {close[0]!r}?"
    homes = [name for name, other in _TABLES.items() if key in other.model_fields]
    if key in Scenario.model_fields and table is not Fault:
        return "unknown key here; it belongs at the top, before the first table"
    if homes:
        return f"unknown key here; it belongs in {' or '.join(homes)}"
    if close := difflib.get_close_matches(key.lower(), keys, n=1):
        return f"unknown key; did you mean {close[0]!r}?"
    return f"unknown key; there are {', '.join(keys)}"
