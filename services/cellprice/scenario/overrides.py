"""Changing a scenario's keys from the command line."""

import tomllib
from typing import Any

from cellprice.errors import InputError

_MOST_PARTS = 32


def parse_setting(setting: str) -> tuple[str, Any]:
    """KEY=VALUE, with the value read as TOML if it can be, and as text if not."""
    key, equals, text = setting.partition("=")
    if not equals or not key.strip():
        raise InputError(f"{setting!r}: write KEY=VALUE, as slot=2ms")
    try:
        return key.strip(), tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return key.strip(), text.strip()


def apply_override(data: dict[str, Any], setting: str) -> None:
    """Apply KEY=VALUE. In a list, a part of KEY is an index, a name, * for all or + to append."""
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
            node[place] = value
