"""Reading a scenario."""

import difflib
import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cellprice.errors import InputError, at
from cellprice.files import locate
from cellprice.measurements.tables.reuse import tables_reused
from cellprice.measurements.text import read_text
from cellprice.plugins import anchored
from cellprice.scenario.checks import check_scenario
from cellprice.scenario.gains import with_signal, with_table
from cellprice.scenario.model import Scenario, Source, spec_of
from cellprice.scenario.overrides import Setting, apply_override
from cellprice.scenario.traces import with_gains
from cellprice.scenario.validation import validate

BUILT_IN = Path(__file__).with_name("builtin")

_LONG_KEY = re.compile(r"""\.(?: *+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+') *+\.){32}""")
"""tomllib's time and memory grow with the square of the parts in a dotted key."""
_SLIPS = {
    "[“”‘’]": "use straight quotes",
    "[\xa0\u200b\u202f]": "it holds a no-break or invisible space",
    r"= *[\d.]+ *(us|ms|s|min|m|h)\b": 'a duration needs quotes, as "80ms"',
    r"= *-?\d+,\d": "write decimals with a point",
    r'= *"[^"]*\\': "write a path with / or in single quotes",
}


def read_scenario(
    source: Source, overrides: Sequence[Setting] = (), keys: Mapping[str, object] | None = None
) -> Scenario:
    """With the overrides and then the top-level ``keys`` set, and the files that it names read in.
    It is checked as far as that needs no network."""
    if isinstance(source, Scenario):
        folder, text = source._folder, None
    else:
        path = _find(source)
        text = read_text(path)
        folder = Path.cwd() if path.parent == BUILT_IN else path.parent
    with at(place_of(source)):
        data = spec_of(source) if isinstance(source, Scenario) else _parse(text or "")
        _anchor_method(data, folder)
        for setting in overrides:
            apply_override(data, setting)
        _anchor_method(data, Path.cwd())
        data |= {key: value for key, value in (keys or {}).items() if value is not None}
        if isinstance(source, Scenario):
            _forget_changed_files(data, spec_of(source))
        with tables_reused():
            scenario = _read_traces(validate(Scenario, data), folder)
        scenario._folder = folder.absolute()
        check_scenario(scenario)
    return scenario


def place_of(source: Source) -> str:
    """What errors call it."""
    return source.name if isinstance(source, Scenario) else str(source)


def _forget_changed_files(data: dict[str, Any], before: dict[str, Any]) -> None:
    """An entry that names a file, and was changed, must read it again."""
    for table, read in (("faults", ("series",)), ("traces", ("times_s", "factors", "mean_gain"))):
        for entry in data[table] if isinstance(data[table], list) else ():
            if isinstance(entry, dict) and "file" in entry and entry not in before[table]:
                for key in read:
                    entry.pop(key, None)
    if isinstance(gains := data.get("gains"), dict) and "gains" in before:
        sources = ("file", "select", "streets")
        if any(gains.get(key) != before["gains"].get(key) for key in sources):
            gains.pop("packed", None)


def _find(name_or_path: str | Path) -> Path:
    path, name = locate(name_or_path, Path()), str(name_or_path)
    names = sorted(each.stem for each in BUILT_IN.glob("*.toml"))
    # Unlike Path's, these tests say no where the working folder may not be read.
    if name in names and not os.path.isfile(path):  # noqa: PTH113
        return BUILT_IN / f"{name}.toml"
    if re.fullmatch(r"[\w-]{1,64}", name) and not os.path.exists(path):  # noqa: PTH110
        close = difflib.get_close_matches(name, names, n=1)
        hint = f"did you mean {close[0]!r}?" if close else f"built in are {', '.join(names)}"
        raise InputError(f"{name}: no such file or built-in scenario; {hint}")
    return path


def _parse(text: str) -> dict[str, Any]:
    if found := _LONG_KEY.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(f"line {line}: a key is nested too deeply")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("not valid TOML: nested too deeply") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        culprit = text.split("\n")[int(place[1]) - 1][:500] if place else ""
        hints = [hint for slip, hint in _SLIPS.items() if re.search(slip, culprit)]
        raise InputError("; ".join([f"not valid TOML: {error}", *hints[:1]])) from None


def _read_traces(scenario: Scenario, folder: Path) -> Scenario:
    faults, traces, channels = [], [], []
    for index, channel in enumerate(scenario.channels):
        with at(f"channels.{index}"):
            channels.append(channel.loaded(folder, scenario.slot))
    for index, fault in enumerate(scenario.faults):
        with at(f"faults.{index}"):
            faults.append(fault.loaded(folder))
    links = [link for cell in scenario.cells for link in cell.links]
    absolute = {each.cross_trace for each in links if each.cross_gain is None}
    absolute |= {each.own_trace for each in links if each.own_gain is None}
    for trace in scenario.traces:
        with at(f"traces.{trace.name}"):
            traces.append(with_gains(trace, folder, with_mean=trace.name in absolute))
    if scenario.gains:
        with at("gains"):
            gains = with_table(scenario.gains, folder)
        users = [with_signal(user, gains) for user in scenario.users]
        scenario = scenario.model_copy(update={"gains": gains, "users": users})
    return scenario.model_copy(update={"faults": faults, "traces": traces, "channels": channels})


def _anchor_method(data: dict[str, Any], folder: Path) -> None:
    control = data.get("control")
    if isinstance(control, dict) and isinstance(control.get("method"), str):
        control["method"] = anchored(control["method"], folder)
