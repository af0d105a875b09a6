"""JSON, as one document or as one a line."""

import json
import re
from typing import Any

from cellprice.errors import InputError
from cellprice.measurements.files.source import Source

_MAX_CHARACTERS, _MAX_VALUES = 100 * 2**20, 4_000_000
"""A document is held in memory, at some 100 bytes a value."""
_START = re.compile(r'\s*(\{|\[\s*(\{|\[\s*[-\d"]|\]|(-?[\d.]+|null)\s*(,\s*[-\dn]|\]\s*$)))')
_SPACE = re.compile(r"\s*")


def is_json(head: list[str]) -> bool:
    """A log's ``[1700000000.5]`` is not."""
    is_stamp = re.match(r"\s*\[[\d.,]+\] *\S", head[0])
    return not is_stamp and bool(_START.match("\n".join(head[:5])))


def load(source: Source) -> Any:
    """Several documents in a row give a list of them."""
    too_large = InputError("too large to read as JSON; export its times and values as a table")
    if source.size > _MAX_CHARACTERS:
        raise too_large
    text = "".join(source.pieces()).strip()
    if sum(map(text.count, ",{[")) > _MAX_VALUES:
        raise too_large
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


def value_at(node: Any, path: str) -> Any:
    """None if the keys of a dotted path are not there."""
    for key in path.split("."):
        node = node.get(key) if isinstance(node, dict) else None
    return node


def is_amount(value: Any) -> bool:
    return not isinstance(value, bool) and isinstance(value, int | float) and 0 <= value < 2**63
