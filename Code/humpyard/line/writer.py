"""A result as a file."""

from pathlib import Path

from humpyard.errors import InputError
from humpyard.io.files import FilePath, check_output
from humpyard.io.text import as_path
from humpyard.io.writing import write_table
from humpyard.line.dispatching.dispatch import Dispatch
from humpyard.line.dispatching.files import write_solution
from humpyard.line.results import LineResult, require_result


def write_result(result: LineResult, path: FilePath) -> None:
    """Write a result's table, or a dispatching as a solution in DISPLIB's JSON.

    Parameters
    ----------
    result : Dispatch, Rescheduling, Resolution or Timetable
        A result that has a solution.
    path : str or path-like
        A name that ends in ``.csv`` or ``.xlsx``, or for a Dispatch also ``.json``. The file is
        written whole or not at all, and may not be the one that was read.

    Raises
    ------
    InputError
        If there is no solution, or the file cannot be written.
    """
    require_result(result, LineResult, "dispatch, reschedule, resolve or timetable")
    result.require_solution("write")
    target = as_path(path)
    if isinstance(result, Dispatch):
        check_dispatch_output(target, result.source)
        if target.suffix.lower() == ".json":
            return write_solution(result.events, result.objective or 0, target, [result.source])
    write_table(result.table, target, name=type(result).__name__, inputs=[result.source])


def check_dispatch_output(path: Path, source: Path | None) -> None:
    """Raise InputError now if ``write_result`` would refuse this path for a dispatching."""
    if path.suffix.lower() not in (".json", ".csv", ".xlsx"):
        raise InputError(f"cannot write {path}: the name must end in .json, .csv or .xlsx")
    check_output(path, [source])
