"""Finding, on this machine, the user's code with which a plan was made."""

import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from cellprice.building.kinds import kind_named
from cellprice.errors import InputError
from cellprice.plugins import checksum, origin_of
from cellprice.scenario.plan import CodeFile, Plan


def with_code_found(
    plan: Plan, folders: Sequence[Path], tell: Callable[[str], object] | None = None
) -> Plan:
    """The plan with the paths that its files have here, and with its modules importable. A file is
    known by its checksum. With ``tell`` another version of it will do, and that is told."""
    kind = kind_named(plan.kind)
    for source in kind.code(plan):
        wanted = plan.code.get(source)
        places = [each for each in _places(source, wanted, folders) if each.is_file()]
        same = (each for each in places if not wanted or checksum(each) == wanted.sha256)
        if (found := next(same, None)) is None and wanted:
            problem = _problem(wanted, places, folders[0])
            if not (places and tell):
                raise InputError(problem)
            tell(f"Warning: {problem}.")
            found = places[0]
        if found and source.endswith(".py"):
            plan = kind.with_file_at(plan, source, found.absolute())
        elif found and not origin_of(source):
            sys.path.append(str(found.absolute().parents[_depth(source, found) - 1]))
    return plan


def _places(source: str, wanted: CodeFile | None, folders: Sequence[Path]) -> Iterator[Path]:
    """Where it was, and then each ending of that path in each folder."""
    is_file = source.endswith(".py")
    if not is_file and ((origin := origin_of(source)) or not wanted):
        yield from filter(None, [origin])
        return
    yield (path := Path(wanted.path if wanted else source))
    for length in range(1 if is_file else _depth(source, path), len(path.parts)):
        yield from (folder.joinpath(*path.parts[-length:]) for folder in folders)


def _depth(module: str, file: Path) -> int:
    """The number of parts of the file's path that its module's name stands for."""
    return module.count(".") + 1 + (file.name == "__init__.py")


def _problem(wanted: CodeFile, places: list[Path], folder: Path) -> str:
    if not places:
        return f"{wanted.path} is not on this machine: put a copy of it into {folder}"
    return (
        f"{places[0]} is not the version that the run began with: its SHA-256 starts with "
        f"{checksum(places[0])[:12]}, and not {wanted.sha256[:12]}"
    )
