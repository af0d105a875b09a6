"""Whether a table's decimal mark is a point or a comma."""

import re
from collections.abc import Iterable
from itertools import islice

_FORMS = {
    mark: re.compile(
        rf"[-+]?(([1-9]\d{{0,2}}(\{group}\d{{3}})+|\d+)(\{mark}\d*)?|\{mark}\d+)([eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_UNUSUAL = re.compile(r"^(?!-?[0-9]{1,30}(?:[.,][0-9]{1,30})?$).*", re.M)
_THOUSANDS = r"-?[1-9]\d{0,2}[.,]\d{3}$"
_PLAIN_FORMS = [
    (mark, re.compile(rf"^{guard}-?[0-9]{{1,30}}\{mark}[0-9]{{1,30}}$", re.M))
    for mark in ".,"
    for guard in (f"(?={_THOUSANDS})", f"(?!{_THOUSANDS})")
] + [("", re.compile(r"^[0-9]{1,30}$", re.M))]


def unusual_fields(texts: list[str]) -> list[str]:
    """The distinct lines that are more than digits with a sign and one mark. Only these need to
    be looked at one by one."""
    return list(dict.fromkeys(field for text in texts for field in _UNUSUAL.findall(text)))


def plain_examples(texts: list[str]) -> list[str]:
    """Of the other lines, one of each form that says something about the decimal mark."""
    examples = []
    for mark, form in _PLAIN_FORMS:
        found = filter(None, (form.search(text) for text in texts if mark in text))
        examples += [match[0] for match in islice(found, 1)]
    return examples


def possible_marks(digits: str) -> set[str]:
    """Both for 12 and for 1,234; one for 1,5 and for 1,234.5; none for 1.2.3."""
    return {mark for mark, form in _FORMS.items() if form.fullmatch(digits)}


def proven_marks(numbers: Iterable[str]) -> set[str]:
    """The marks that some of the numbers cannot be read without."""
    return {marks.pop() for marks in map(possible_marks, numbers) if len(marks) == 1}


def to_float(digits: str, mark: str) -> float:
    return float(digits.replace("," if mark == "." else ".", "").replace(mark, "."))
