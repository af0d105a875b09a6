"""Tables of measurements, however they were saved."""

from cellprice.measurements.tables.parse import parse_table
from cellprice.measurements.tables.table import DataTable

__all__ = ["DataTable", "parse_table"]
