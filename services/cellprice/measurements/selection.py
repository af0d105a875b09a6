"""The user's choice among the files, sheets, hosts or handsets that one file holds."""

import re
from collections.abc import Collection
from typing import NamedTuple

from cellprice.errors import InputError

ALL = "*"
"""Takes the rows of all hosts or handsets in a table as one series."""
_MOST_SHOWN = 12


class Term(NamedTuple):
    key: str
    """Empty for a bare value."""
    value: str


class Selection:
    """Terms such as ``192.0.2.1`` or ``sheet=Monday,host=a``. A reader takes those it can use."""

    def __init__(self, text: str | None = None) -> None:
        pieces = re.split(r",(?=[^,=]+=)", text) if text else []
        pairs = (piece.split("=", 1) if "=" in piece else ("", piece) for piece in pieces)
        self.terms = [Term(key.strip(), value.strip()) for key, value in pairs]

    def take(self, key: str, names: Collection[str]) -> str | None:
        """The one of ``names`` that a term chooses, if any does."""
        for term in self.terms:
            if term.key.casefold() not in ("", key.casefold()):
                continue
            alike = [name for name in names if name.casefold() == term.value.casefold()]
            if term.value in names or len(alike) == 1:
                self.terms.remove(term)
                return term.value if term.value in names else alike[0]
            if term.key:
                raise InputError(f"select: no {key} {term.value!r}; there are {shown(names)}")
        return None

    def refusal(self, what: str, key: str, names: Collection[str]) -> InputError:
        """For a choice that the user has to make."""
        missed = "".join(f", and none is {term.value!r}" for term in self.terms if not term.key)
        return InputError(
            f"{what} ({shown(names)}){missed}; "
            f"pick one with select, as in {f'{key}={next(iter(names))}'[:120]!r}"
        )

    def check_used(self) -> None:
        for term in self.terms:
            raise InputError(
                f"select: no file, sheet, host or handset is {'='.join(filter(None, term))!r}; "
                "to pick a table's rows, write COLUMN=VALUE"
            )


def shown(names: Collection[str]) -> str:
    first = [name[:60] if name.isprintable() else repr(name[:60]) for name in names]
    return ", ".join(first[:_MOST_SHOWN]) + (", ..." if first[_MOST_SHOWN:] else "")
