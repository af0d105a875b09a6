"""Whether a table's decimal mark is a point or a comma."""

import re
from collections.abc import Iterable

_FORMS = {
    mark: re.compile(
        rf"[-+]?(([1-9]\d{{0,2}}(\{group}\d{{3}})+|\d+)(\{mark}\d*)?|\{mark}\d+)([eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


def possible_marks(digits: str) -> set[str]:
    """Both for 12 and for 1,234; one for 1,5 and for 1,234.5; none for 1.2.3."""
    return {mark for mark, form in _FORMS.items() if form.fullmatch(digits)}


def proven_marks(numbers: Iterable[str]) -> set[str]:
    """The marks that some of the numbers cannot be read without."""
    return {marks.pop() for marks in map(possible_marks, numbers) if len(marks) == 1}


def to_float(digits: str, mark: str) -> float:
    return float(digits.replace("," if mark == "." else ".", "").replace(mark, "."))
