"""Scalar loops that run as plain Python or compiled by Numba, from one source, with the same bits.

With a few links a NumPy call costs far more than its arithmetic, so the work of a slot is written
on single numbers. Loading Numba costs most of a second and 100 MB, which a small station is spared.

Such a loop uses numbers, ``math``, arrays, ``Rows``, named tuples of those, and other such
functions by their plain names. It must never divide by zero or leave a function's domain, since
plain Python raises an error where compiled code would go on.
"""

import dataclasses
import functools
import hashlib
import importlib.util
import operator
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Row = TypeVar("Row")


class Rows(Generic[Row]):
    """One dataclass for each link or user. A loop takes them as a list; outside one, a field is
    read and written for all rows at once, and that of a nested dataclass as "part.field"."""

    def __init__(self, kind: Callable[[], Row], count: int, **columns: ArrayLike) -> None:
        self.items: Any = [kind() for _ in range(count)]
        """A list or, once packed, an array of records with the same fields."""
        self._records = np.empty(count, _layout(kind()))
        self._columns = dict(_columns_of(self._records))
        for name, values in columns.items():
            self[name] = values

    def __getitem__(self, name: str) -> NDArray[Any]:
        """A copy, as [row] or [row, entry]."""
        if self.items is self._records:
            return self._columns[name].copy()
        return np.array(list(map(operator.attrgetter(name), self.items)))

    def __setitem__(self, name: str, values: ArrayLike) -> None:
        self._columns[name][:] = values
        if self.items is not self._records:
            *parts, field = name.split(".")
            for item, value in zip(self.items, self._columns[name].tolist(), strict=True):
                setattr(functools.reduce(getattr, parts, item), field, value)

    def pack(self) -> None:
        """Become one array of records, which is the form that compiled loops take."""
        for name, column in self._columns.items() if len(self._records) else ():
            column[:] = self[name]
        self.items = self._records


def _layout(value: Any) -> np.dtype[Any]:
    if dataclasses.is_dataclass(value):
        fields = [(each.name, getattr(value, each.name)) for each in dataclasses.fields(value)]
        return np.dtype([(name, _layout(inner)) for name, inner in fields], align=True)
    return np.dtype((float, (len(value),)) if isinstance(value, list) else type(value))


def _columns_of(records: NDArray[Any], prefix: str = "") -> Iterator[tuple[str, NDArray[Any]]]:
    for name in records.dtype.names or ():
        if records[name].dtype.names:
            yield from _columns_of(records[name], f"{prefix}{name}.")
        else:
            yield prefix + name, records[name]


def bound(loop: Callable[..., None], *arguments: Any, compiled: bool) -> Callable[..., None]:
    """``loop`` with its first arguments given, which it may change in place. Its first call
    compiles it, or loads it from Numba's cache. Without Numba it stays plain."""
    compiled = compiled and can_compile()
    passed = (_passed(each, compiled) for each in arguments)
    return functools.partial(_compiled(loop) if compiled else loop, *passed)


def _passed(argument: Any, compiled: bool) -> Any:
    if isinstance(argument, Rows):
        if compiled:
            argument.pack()
        return argument.items
    if isinstance(argument, tuple):
        return type(argument)(*(_passed(each, compiled) for each in argument))
    return view_for(compiled=compiled)(argument) if isinstance(argument, np.ndarray) else argument


def view_for(*, compiled: bool) -> Callable[[Any], Any]:
    """How an array is passed to a loop. Through a memoryview, plain Python reads floats and not
    NumPy's slower scalars."""
    return np.asarray if compiled and can_compile() else memoryview


@functools.cache
def can_compile() -> bool:
    """Numba has no wheels for some platforms, such as Macs with Intel processors."""
    return importlib.util.find_spec("numba") is not None


@functools.cache
def _compiled(loop: FunctionType) -> Callable[..., None]:
    import numba

    # Numba's cache notices changes only in the loop's own file, so the name covers all it uses.
    digest = hashlib.blake2b(digest_size=8)
    for used in _used_by(loop):
        if isinstance(used, FunctionType):
            _allow_calls_to(used)
        else:
            digest.update(repr(used).encode())
    loop.__qualname__ = f"{loop.__name__}_{digest.hexdigest()}"
    try:
        fast: Callable[..., None] = numba.njit(loop, cache=True, **_OPTIONS)
    except RuntimeError:  # there is no folder that the cache can be written to
        fast = numba.njit(loop, **_OPTIONS)
    return fast


_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
"""No checks for division by zero, and no counting of references, since loops allocate nothing."""


@functools.cache
def _allow_calls_to(function: FunctionType) -> None:
    from numba.extending import register_jitable

    register_jitable(**_OPTIONS)(function)


def _used_by(function: FunctionType) -> Iterator[object]:
    """Its code and constants, and each function that it calls with all that this uses."""
    code: CodeType = function.__code__
    yield code.co_code, code.co_consts, code.co_names
    named = [function.__globals__.get(name) for name in code.co_names]
    for value in (*named, *(cell.cell_contents for cell in function.__closure__ or ())):
        if isinstance(value, FunctionType):
            yield value
            yield from _used_by(value)
        elif isinstance(value, int | float | tuple):
            yield value
