"""A result's table as a file."""

from humpyard.files import FilePath
from humpyard.line.answer import Answer
from humpyard.workbook.writing import write_table


def write_result(result: Answer, path: FilePath) -> None:
    """Write ``result.table`` as .csv or .xlsx."""
    result.require_solution("write")
    write_table(result.table, path, name=type(result).__name__, inputs=[result.source])
