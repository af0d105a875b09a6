"""Finding the files that users name, and writing files whole."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from cellprice.errors import InputError

Json = dict[str, Any]


def locate(file: str | Path, folder: Path) -> Path:
    """A file as the user wrote it, which may begin with ~, as seen from ``folder``."""
    try:
        return folder / Path(file).expanduser()
    except (RuntimeError, ValueError):
        return folder / file


def shown_path(path: Path) -> Path:
    """From the working folder, if it is inside that."""
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def write_json(path: Path, content: object) -> None:
    write_whole(path, [json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False), "\n"])


def write_whole(path: Path, pieces: Iterable[str]) -> None:
    """The file appears complete or not at all."""
    draft = path.with_name(f".{path.name}.new")
    try:
        with draft.open("w", encoding="utf-8", newline="") as file:
            file.writelines(pieces)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_new(option: str, path: Path, text: str) -> None:
    """To the file that a command's ``option`` names."""
    try:
        with path.open("x", encoding="utf-8") as stream:
            stream.write(text)
    except FileExistsError:
        raise InputError(f"{option} {path}: the file exists; nothing is overwritten") from None
    except OSError as error:
        raise InputError(f"{option} {path}: {error.strerror}") from None
