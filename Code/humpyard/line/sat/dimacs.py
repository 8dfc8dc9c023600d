"""The timetable's formula, for any other SAT solver."""

from itertools import product

from humpyard.files import FilePath, whole_file
from humpyard.line.sat.checker import label
from humpyard.line.sat.encoding import Encoding
from humpyard.line.sat.timetable import Timetable
from humpyard.solving.search import Search


def write_dimacs(result: Timetable, path: FilePath) -> None:
    """Write the formula for ``result.service``, whatever the status, in DIMACS CNF.

    A comment ``c variable train slot place`` explains each variable that places a train.
    """
    with (
        whole_file(path, [result.source]) as scratch,
        scratch.open("w", encoding="utf-8", newline="\n") as file,
    ):
        encoding = Encoding(result.network, result.service, Search())
        places = [" ".join(label(place).split()) for place in encoding.places]
        for (train, _), at in zip(encoding.trains, encoding.at, strict=True):
            for (slot, now), (rank, place) in product(enumerate(at), enumerate(places)):
                file.write(f"c {now[rank]} {train} {slot} {place}\n")
        clauses = encoding.formula.clauses
        file.write(f"p cnf {encoding.formula.variables} {len(clauses)}\n")
        file.writelines(f"{' '.join(map(str, clause))} 0\n" for clause in clauses)
