"""Unpacking a workbook, in a process of its own. `formats.tables.workbooks` starts it and reads what it writes."""

DAMAGED, TOO_LARGE = 3, 4
"""Its exit statuses."""
