"""The scenario file: its keys, and reading, checking and writing it. Also the plan's keys."""
