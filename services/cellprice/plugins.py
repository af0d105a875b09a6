"""Code that is found at run time: users' files, and the modules of a package."""

import contextlib
import hashlib
import importlib
import importlib.util
import pkgutil
import sys
import traceback
import zlib
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from pathlib import Path
from types import ModuleType
from typing import TypeVar

from cellprice.errors import CellpriceError, InputError
from cellprice.files import locate

_MODULE_PREFIX = "cellprice_plugin_"
_Base = TypeVar("_Base")
_given: ContextVar[Mapping[str, bytes]] = ContextVar("given")
_versions: dict[str, str | None] = {}
"""Of the users' modules, as they were imported."""


def split_reference(reference: str) -> tuple[str, str]:
    """The two parts of FILE.py:NAME or MODULE:NAME. The first is empty for a plain name."""
    source, _, name = reference.rpartition(":")
    return source, name


def file_of(reference: str) -> Path | None:
    """The file in FILE.py:NAME; None for any other reference."""
    source, _ = split_reference(reference)
    return Path(source) if source.endswith(".py") else None


def anchored(reference: str, folder: Path) -> str:
    """The reference with its file, if it has one, made absolute as seen from ``folder``."""
    file = file_of(reference)
    if file is None:
        return reference
    return f"{locate(file, folder).absolute()}:{split_reference(reference)[1]}"


def origin_of(source: str) -> Path | None:
    """The file of FILE.py or MODULE; None for a module that cannot be imported from one."""
    if source.endswith(".py"):
        return locate(source, Path()).absolute()
    with contextlib.suppress(ImportError, ValueError):
        if (spec := importlib.util.find_spec(source)) and spec.origin and spec.has_location:
            return Path(spec.origin)
    return None


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def checksum_of(source: str) -> str | None:
    """Of the file that ``load_module`` would run."""
    origin = origin_of(source)
    if (given := _given.get({}).get(source)) and (source.endswith(".py") or not origin):
        return hashlib.sha256(given).hexdigest()
    return checksum(origin) if origin and origin.is_file() else None


def load_module(source: str) -> ModuleType:
    """Run FILE.py or import MODULE, again if its file has changed."""
    if source.endswith(".py") or (source in _given.get({}) and not origin_of(source)):
        return run_file(source)
    version = checksum_of(source)
    try:
        module = importlib.import_module(source)
        if _versions.setdefault(source, version) != version:
            module, _versions[source] = importlib.reload(module), version
    except (Exception, SystemExit) as error:  # a user's own code can raise anything
        raise InputError(f"{source}: {describe_error(error)}") from None
    return module


@contextlib.contextmanager
def files_given(contents: Mapping[str, bytes]) -> Iterator[None]:
    """In the block these files, which may be another machine's, are run without being read."""
    before = _given.set(contents)
    try:
        yield
    finally:
        _given.reset(before)


def run_file(source: str) -> ModuleType:
    """Run a file afresh, as a module of its own. It may import the modules beside it."""
    path, given = locate(source, Path()).absolute(), _given.get({}).get(source)
    if not (given or path.is_file()):
        raise InputError(f"{source}: no such file")
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # last, so that it hides no library
    module = ModuleType(f"{_MODULE_PREFIX}{zlib.crc32(bytes(path)):08x}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up
    try:
        exec(compile(given or path.read_bytes(), path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        place = "" if _place_in_plugin(error) else f"{source}: "
        raise InputError(place + describe_error(error)) from None
    return module


def describe_error(error: BaseException) -> str:
    """The error in one line, after the last place in a user's file that it passed through."""
    cause = str(error) if isinstance(error, CellpriceError) else f"{type(error).__name__}: {error}"
    place = _place_in_plugin(error)
    return f"{place}: {cause}" if place else cause


def _place_in_plugin(error: BaseException) -> str | None:
    places = [
        f"{frame.f_code.co_filename}, line {line}"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if str(frame.f_globals.get("__name__")).startswith(_MODULE_PREFIX)
    ]
    return places[-1] if places else None


def classes_in(package: str, base: type[_Base]) -> list[type[_Base]]:
    """The subclasses of ``base`` that the package's modules define, so that none is listed."""
    names = (each.name for each in pkgutil.iter_modules(importlib.import_module(package).__path__))
    return [
        value
        for module in (importlib.import_module(f"{package}.{name}") for name in names)
        for value in vars(module).values()
        if isinstance(value, type)
        and value.__module__ == module.__name__
        and issubclass(value, base)
        and value is not base
    ]
