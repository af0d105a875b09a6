"""Changing a scenario's keys, from the command line or from Python."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from cellprice.errors import InputError

_MOST_PARTS = 32


Setting = str | tuple[str, Any]
"""KEY=VALUE as it is typed, or the two apart."""


def parse_setting(setting: Setting) -> tuple[str, Any]:
    """A value in text is read as TOML if it can be, and stays text if not."""
    if isinstance(setting, str):
        key, equals, value = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{setting!r}: write KEY=VALUE, as slot=2ms")
    else:
        key, value = setting
    if not isinstance(value, str):
        return str(key).strip(), plain(value)
    try:
        return str(key).strip(), tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return str(key).strip(), value.strip()


def plain(value: Any) -> Any:
    """A copy of a value from Python, in the types that a TOML file has."""
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", exclude_none=True)
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, Path):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value


def apply_override(data: dict[str, Any], setting: Setting) -> None:
    """In a list, a part of the key is an index, a name, * for all or + to append."""
    key, value = parse_setting(setting)
    if key.count(".") > _MOST_PARTS:
        raise InputError(f"--set {key[:40]}...: nested too deeply")
    try:
        _assign(data, key.split("."), value)
    except ValueError as error:
        raise InputError(f"--set {key}: {error}") from None


def _assign(node: Any, parts: list[str], value: Any) -> None:
    part, *rest = parts
    places: list[Any]
    if isinstance(node, dict):
        node.setdefault(part, [] if part in ("faults", "events", "traces", "channels") else {})
        places = [part]
    elif not isinstance(node, list):
        raise ValueError(f"a plain value has no key {part!r}")
    elif part == "+":
        node.append({})
        places = [-1]
    else:
        places = [
            index
            for index, item in enumerate(node)
            if part in ("*", str(index))
            or (isinstance(item, dict) and part in (item.get("name"), item.get("user")))
        ]
        if not places:
            raise ValueError(f"no entry {part!r} among {len(node)}, counted from 0")
    for place in places:
        if rest:
            _assign(node[place], rest, value)
        else:
            node[place] = plain(value)
