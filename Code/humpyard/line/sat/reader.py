"""Read a map: one line a station."""

import re

from humpyard.errors import Fault, InputError
from humpyard.files import FilePath
from humpyard.line.sat.network import Network, Segment, Station, map_faults
from humpyard.workbook.cells import tidy
from humpyard.workbook.faults import Faults
from humpyard.workbook.text import as_path, read_text

_TOKEN = re.compile(
    r"(?P<to>\d{1,9}):(?P<time>\d{1,9})|(?P<size>[BS])|#(?P<capacity>\d{1,9})|@(?P<name>.+)",
    re.IGNORECASE | re.ASCII,
)
_EXPECTED = "expected station:slots, B, S, #capacity or @name (with no space in it)"


def read_map(path: FilePath) -> Network:
    """Read a map of stations.

    Parameters
    ----------
    path : str or os.PathLike
        A text file with a line for each station, made of ``station:slots``, ``B`` or ``S``,
        ``#capacity`` and ``@name``. Stations are numbered from 1 in the order of their lines; blank
        lines do not count.

    Returns
    -------
    Network
        The stations and the segments between them.

    Raises
    ------
    InputError
        With the faults found, each by its line.
    """
    file, faults = as_path(path), Faults()
    stations: list[Station] = []
    ways: list[tuple[int, str, re.Match[str]]] = []
    # By identity, since two lines may describe equal places.
    lines: dict[int, str] = {}
    for number, text in enumerate(read_text(file).split("\n"), 1):
        line, tokens = f"line {number}", str(tidy(text)).split()
        given: dict[str | None, str] = {}
        for token in tokens:
            if not (match := _TOKEN.fullmatch(token)):
                faults.append(Fault(_EXPECTED, file.name, line, token))
            elif match["to"]:
                ways.append((len(stations), line, match))
            elif (kind := match.lastgroup or "") in given:
                faults.append(Fault(f"the {kind} is given twice", file.name, line, token))
            else:
                given[kind] = match[kind]
        if tokens:
            big, capacity = given.get("size", "B").upper() == "B", int(given.get("capacity", 1))
            name = given.get("name", str(len(stations) + 1))
            stations.append(Station(name, big=big, capacity=capacity))
            lines[id(stations[-1])] = line
    segments = []
    for start, line, way in ways:
        if 1 <= int(way["to"]) <= len(stations):
            end = stations[int(way["to"]) - 1]
            segments.append(Segment(stations[start].name, end.name, int(way["time"])))
            lines[id(segments[-1])] = line
        else:
            why = f"there is no such station; they are numbered from 1 to {len(stations)}"
            faults.append(Fault(why, file.name, line, way[0]))
    faults.extend(
        Fault(why, file.name, lines[id(at)]) for at, why in map_faults(stations, segments)
    )
    faults.raise_any()
    if not stations:
        raise InputError(Fault("there are no stations", file.name))
    return Network(stations, segments, source=file.resolve())
