"""One fault by itself, checked as it would be in a scenario."""

from pathlib import Path
from typing import Any

from cellprice.faults.base import Fault
from cellprice.faults.registry import ONE_FAULT
from cellprice.scenario.validation import validate


def parse_fault(keys: dict[str, Any], folder: Path) -> Fault:
    """``folder`` is where its file is looked for."""
    fault: Fault = validate(ONE_FAULT, keys, "faults")
    return fault.loaded(folder)
