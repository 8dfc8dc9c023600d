"""A first look at a workbook, for what calamine cannot tell.

Calamine holds a sheet as a full rectangle, so its extent must be known before it is loaded. It
returns error cells and some text as if they were empty, wraps a time that is outside the day, and
tells nothing of formulas, hidden rows, struck-out text or the date system.
"""
