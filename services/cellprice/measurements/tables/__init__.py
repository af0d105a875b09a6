"""Tables of measurements, however they were saved."""

from cellprice.measurements.tables.table import DataTable, parse_table

__all__ = ["DataTable", "parse_table"]
