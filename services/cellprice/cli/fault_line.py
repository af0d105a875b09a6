"""A fault as the commands list it."""

from typing import Any


def fault_line(fault: dict[str, Any]) -> str:
    """One of the console's faults, with times on the run's clock."""
    start_s, end_s = fault["start_s"], fault["end_s"]
    when = f"from {start_s:.1f} s until {'cleared' if end_s is None else f'{end_s:.1f} s'}"
    if end_s == start_s:
        when = f"at {start_s:.1f} s"
    return f"fault {fault['id']}: {fault['description']}, {when} ({fault['status']})"
