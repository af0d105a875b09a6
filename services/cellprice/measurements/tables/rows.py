"""From a table's text to rows of fields."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from cellprice.errors import InputError
from cellprice.measurements.tables.fields import is_moment, is_value, quantity, unit_named

MAX_COLUMNS = 1000
SAMPLE_ROWS = 300
"""The layout is judged from this many rows at the top."""

_BLOCK_ROWS = 500
_LONGEST_QUOTE = 100
"""In lines. A block runs on for so long to close a quote."""
_COMMENT = re.compile(r"#(?!N/A|VALUE!|DIV/0!)")
_PLAIN = str.maketrans({"\u2212": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u200b": ""})
_RULE = re.compile(r"[-=+|: ]*[-=]{3}[-=+|: ]*")
_COMMA_NUMBER = re.compile(r"[-+]?([\d:]+|[1-9]\d{0,2}(\.\d{3})+),\d+(e[-+]?\d+|[a-z]*)", re.I)
_TOKEN = re.compile(r'"([^"]*)"|(\S+)')


class Row(NamedTuple):
    line: int
    fields: list[str]


class Split(NamedTuple):
    separator: str
    rows: list[Row]
    """The first block of rows."""
    comments: list[Row]
    """The lines among them that begin with #, without it."""
    rest: Iterator[list[Row]]
    """The other blocks, whose fields are not yet trimmed."""


def split_rows(lines: Iterable[str]) -> Split:
    """Blank lines and ruled lines are left out."""
    comments: dict[int, str] = {}
    blocks = _blocks(lines, comments)
    first = next(blocks)
    sample = list(first.values())[:SAMPLE_ROWS]
    separator = _separator(sample)
    aligned = separator == " " and not _single_spaced(sample)

    def split(block: dict[int, str]) -> list[Row]:
        rows = _split_aligned(block) if aligned else _split_delimited(block, separator)
        for row in rows:
            if len(row.fields) > MAX_COLUMNS and row.line not in comments:
                raise InputError(f"line {row.line}: more than {MAX_COLUMNS} columns")
        return rows

    top, remarks = (
        [Row(row.line, trimmed(row.fields)) for row in split(block)] for block in (first, comments)
    )
    return Split(separator, top, remarks, map(split, blocks))


def trimmed(fields: Iterable[str]) -> list[str]:
    return [field.strip().removeprefix("'") for field in fields]  # ' marks text in a spreadsheet


def _blocks(lines: Iterable[str], comments: dict[int, str]) -> Iterator[dict[int, str]]:
    """Lines by their numbers. The comments of the first block are put into ``comments``."""
    block: dict[int, str] = {}
    is_first = True
    for number, line in enumerate(lines, 1):
        line = (line if line.isascii() else line.translate(_PLAIN)).strip(" ")
        if not line[:1].isalnum() or line.startswith("sep="):
            if _COMMENT.match(line):
                if is_first:
                    comments[number] = line.lstrip("# ")
                continue
            if not line.strip(' \t,;|"') or line.startswith(("sep=", '"sep=')) or _is_rule(line):
                continue
        block[number] = line
        if len(block) >= _BLOCK_ROWS and (
            len(block) >= _BLOCK_ROWS + _LONGEST_QUOTE or not _in_quote(block.values())
        ):
            yield block
            block, is_first = {}, False
    yield block


def _in_quote(lines: Iterable[str]) -> bool:
    return "".join(lines).count('"') % 2 == 1


def usual_width(rows: Sequence[list[str]]) -> int:
    """The commonest number of fields among the rows that hold a value; on a tie, the largest."""
    widths = Counter(len(fields) for fields in rows if any(map(is_value, fields)))
    return max(widths, key=lambda width: (widths[width], width), default=0)


def rejoin(fields: list[str]) -> list[str]:
    """Undo the split at a space inside a value: 2024-01-31 10:00:00, or 12 ms."""
    joined = fields[:1]
    for field in fields[1:]:
        clock = ":" in field and ":" not in joined[-1] and is_moment(field)
        if (is_moment(joined[-1]) and (clock or field.upper() in ("AM", "PM"))) or (
            unit_named(field) and quantity(joined[-1])
        ):
            joined[-1] += f" {field}"
        else:
            joined.append(field)
    return joined


def _is_rule(line: str) -> bool:
    return 3 < len(line) < 2000 and not line.strip("-=+|: ") and bool(_RULE.fullmatch(line))


def _separator(sample: list[str]) -> str:
    bare = [re.sub(r'(?<![\d.])"[^"]*"', "0", line) for line in sample]
    data = [line for line in bare if re.search(r"\d", line)]
    data = data[len(data) // 2 :]  # clear of any titles
    for separator in "\t;|,":
        hits = sum(separator in line for line in data)
        tie_break = 2 * sum(separator in line for line in bare) > len(bare) and hits > 0
        usual = 2 * hits + tie_break > len(data)
        if usual and not (separator == "," and _commas_are_decimal(bare, data)):
            return separator
    spaced = [line for line in data if len(rejoin(line.split())) > 1]
    return " " if 2 * len(spaced) > len(data) else "\t"


def _commas_are_decimal(sample: list[str], data: list[str]) -> bool:
    tokens = [token for line in data for token in line.split() if "," in token]
    if not all(map(_COMMA_NUMBER.fullmatch, tokens)):
        return False
    words = [line for line in sample if not any(map(is_value, re.split("[, ]", line)))]
    if words:
        return not any(re.search(r",\S|^\S+, \S+$", line) for line in words)
    return all(" " in line and ":" not in line for line in data)


def _single_spaced(sample: list[str]) -> bool:
    """Whether two spaces enclose an empty field, and are not padding."""
    words = [line for line in sample if not any(map(is_value, line.split()))]
    data = [line for line in sample if line not in words]
    if not data:
        return False
    (width, single), (_, padded) = (
        Counter(len(line.split(separator)) for line in data).most_common(1)[0]
        for separator in (" ", None)
    )
    named = any(len(line.split()) == len(line.split(" ")) == width for line in words)
    return single > padded or (single == padded and named)


def _split_aligned(lines: dict[int, str]) -> list[Row]:
    return [
        Row(number, [quoted or bare for quoted, bare in _TOKEN.findall(line)])
        for number, line in lines.items()
    ]


def _split_delimited(lines: dict[int, str], separator: str) -> list[Row]:
    text = "".join(lines.values())
    if '"' not in text and len(text) <= csv.field_size_limit():  # twice as fast
        return [Row(number, line.split(separator)) for number, line in lines.items()]
    numbers, padded = list(lines), separator != " "
    reader = csv.reader(lines.values(), delimiter=separator, skipinitialspace=padded, strict=True)
    try:
        return [Row(numbers[reader.line_num - 1], fields) for fields in reader]
    except csv.Error:
        pass  # a stray quote: no field may then run on into the next line
    rows = []
    for number, line in lines.items():
        try:
            fields = next(csv.reader([line], delimiter=separator, skipinitialspace=padded))
        except csv.Error as error:
            raise InputError(f"line {number}: {error}") from None
        rows.append(Row(number, fields))
    return rows
