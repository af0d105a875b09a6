"""Documents that are read whole, such as JSON, as one document or as one a line."""

import json
import re
from typing import Any

from cellprice.errors import InputError
from cellprice.measurements.files.source import Source

_MAX_CHARACTERS, _MAX_VALUES = 100 * 2**20, 4_000_000
"""A document is held in memory, at some 100 bytes a value."""
_DEEPEST = 4
_START = re.compile(r'\s*(\{|\[\s*(\{|\[\s*[-\d"]|\]|(-?[\d.]+|null)\s*(,\s*[-\dn]|\]\s*$)))')
_SPACE = re.compile(r"\s*")


def is_json(head: list[str]) -> bool:
    """A log's ``[1700000000.5]`` is not."""
    is_stamp = re.match(r"\s*\[[\d.,]+\] *\S", head[0])
    return not is_stamp and bool(_START.match("\n".join(head[:5])))


def whole_text(source: Source, language: str, marks: str) -> str:
    """``marks`` are the characters by which its values are counted."""
    if source.size <= _MAX_CHARACTERS:
        text = "".join(source.pieces()).strip()
        if sum(map(text.count, marks)) <= _MAX_VALUES:
            return text
    raise InputError(f"too large to read as {language}; export its values as a table")


def load(source: Source) -> Any:
    """Several documents in a row give a list of them."""
    text = whole_text(source, "JSON", ",{[")
    decoder, documents, place = json.JSONDecoder(), [], 0
    try:
        while place < len(text):
            document, place = decoder.raw_decode(text, place)
            documents.append(document)
            place += len(gap[0]) if (gap := _SPACE.match(text, place)) else 0
    except ValueError as error:
        raise InputError(f"not valid JSON: {error}") from None
    except RecursionError:
        raise InputError("its JSON is nested too deeply") from None
    return documents[0] if len(documents) == 1 else documents


def arrays_in(document: dict[str, Any]) -> dict[str, list[Any]]:
    """Those that are not empty or inside another, by their dotted paths, the outermost first."""
    arrays: dict[str, list[Any]] = {}
    level = [("", document)]
    for _ in range(_DEEPEST):
        items = [(path + key[:200], each) for path, node in level for key, each in node.items()]
        arrays |= {path: each for path, each in items if isinstance(each, list) and each}
        level = [(f"{path}.", each) for path, each in items if isinstance(each, dict)]
    return arrays


def value_at(node: Any, path: str) -> Any:
    """None if the keys of a dotted path are not there."""
    for key in path.split("."):
        node = node.get(key) if isinstance(node, dict) else None
    return node


def is_amount(value: Any) -> bool:
    return not isinstance(value, bool) and isinstance(value, int | float) and 0 <= value < 2**63
