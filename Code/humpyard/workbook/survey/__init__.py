"""A first look at a workbook, for what calamine cannot tell.

Calamine holds a sheet as a full rectangle, so its extent must be known before it is loaded; and
it returns error cells and formulas with no stored value as if they were empty.
"""
