"""A drawn scenario as commented TOML."""

import json
from typing import Any

from cellprice.control.methods import METHODS_HELP
from cellprice.scenario.model import Scenario

_NOTES = {
    "control": f"Methods: {METHODS_HELP}",
    "pricing": "Powers are in mW on a 180 kHz subchannel; power_cost caps them at 1/power_cost.",
    "measurement": "Users measure their total interference for the macro station.",
    "gains": "Every gain that a link does not give itself follows this table.",
    "users": "Macro users. margin_db and signal_db are in dB above the noise.",
    "cells": "Small cells. Mean gains per mW: cross_gain over the noise, own_gain over the noise\n"
    "# and the macro interference at the cell's own user.",
    "channels": 'How gains move. For Jakes fading, add one of type "rayleigh" with speed_mps.',
    "traces": "Measured RSRP or path loss, which a link follows with own_trace or cross_trace.",
    "faults": "The backhaul. Half of each round trip in the file goes each way.",
}
_READ_FROM_FILES: dict[str, Any] = {
    "gains": {"packed"},
    "traces": {"__all__": {"times_s", "factors"}},
    "faults": {"__all__": {"series"}},
}
_FAULT = '# To add a fault:\n# [[faults]]\n# type = "latency"\n# latency = "50ms"\n# at = "10s"\n'


def scenario_toml(scenario: Scenario) -> str:
    data = scenario.model_dump(mode="json", exclude_unset=True, exclude=_READ_FROM_FILES)
    lines = ["# Written by `cellprice new`; `cellprice check` prints its optimum."]
    lines += _pairs({key: value for key, value in data.items() if key not in _NOTES})
    for key, note in _NOTES.items():
        if key not in data:
            continue
        lines += ["", f"# {note}"]
        many = isinstance(data[key], list)
        for table in data[key] if many else [data[key]]:
            lines += [f"[[{key}]]" if many else f"[{key}]", *_pairs(table), ""]
    return "\n".join([*lines, _FAULT]).replace("\n\n\n", "\n\n")


def _pairs(table: dict[str, Any]) -> list[str]:
    return [f"{key} = {_value(value)}" for key, value in table.items()]


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[\n" + "".join(f"  {_value(item)},\n" for item in value) + "]"
    return json.dumps(value, ensure_ascii=False)
