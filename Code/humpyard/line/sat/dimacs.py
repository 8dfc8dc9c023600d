"""The timetable's formula, for any other SAT solver."""

from itertools import product

from humpyard.engines.budget import Budget
from humpyard.files import FilePath, whole_file
from humpyard.line.inputs import require_result
from humpyard.line.sat.checker import label
from humpyard.line.sat.encoding import Encoding
from humpyard.line.sat.timetable import Timetable
from humpyard.workbook.text import as_path


def write_dimacs(result: Timetable, path: FilePath) -> None:
    """Write a timetable's formula in DIMACS CNF, for any other SAT solver.

    A comment ``c variable train slot place`` explains each variable that places a train.

    Parameters
    ----------
    result : Timetable
        A result of any status. With ``min_fleet`` the formula is that of the fleet found.
    path : str or path-like
        The file, which is written whole or not at all. It may not be the map's.
    """
    require_result(result, Timetable, "timetable")
    with (
        whole_file(as_path(path), [result.source]) as scratch,
        scratch.open("w", encoding="utf-8", newline="\n") as file,
    ):
        encoding = Encoding(result.network, result.service, Budget())
        places = [" ".join(label(place).split()) for place in encoding.places]
        for (train, _), at in zip(encoding.trains, encoding.at, strict=True):
            for (slot, now), (rank, place) in product(enumerate(at), enumerate(places)):
                file.write(f"c {now[rank]} {train} {slot} {place}\n")
        clauses = encoding.formula.clauses
        file.write(f"p cnf {encoding.formula.variables} {len(clauses)}\n")
        file.writelines(f"{' '.join(map(str, clause))} 0\n" for clause in clauses)
