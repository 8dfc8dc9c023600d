"""Read an alternative graph from JSON."""

import json
from collections import Counter
from collections.abc import Iterator
from typing import Any

from humpyard.errors import Fault, InputError, bounded, suggestion
from humpyard.files import FilePath
from humpyard.line.graph.graph import Graph, Run
from humpyard.workbook.text import as_path, read_text


def read_graph(path: FilePath) -> Graph:
    """Read an alternative graph.

    Parameters
    ----------
    path : str or os.PathLike
        A JSON file: an object with ``trains`` and, optionally, ``setup`` and ``pairs``. Each train
        has ``operations`` and, optionally, ``release``.

    Returns
    -------
    Graph
        The trains and their conflicts.

    Raises
    ------
    InputError
        With the faults found, each by its place. An unknown key is a fault.
    """
    file = as_path(path)
    content = _parse(read_text(file), file.name)
    if faults := bounded(Fault(why, file.name, place) for place, why in _problems(content)):
        raise InputError(faults)
    runs = {train: Run(**run) for train, run in content.pop("trains").items()}
    return Graph(runs, **content, source=file.resolve())


def _problems(content: object) -> Iterator[tuple[str | None, str]]:
    yield from _key_problems(content, None, "trains", "setup", "pairs")
    trains = content.get("trains", {}) if isinstance(content, dict) else {}
    if isinstance(trains, dict):
        for train, run in trains.items():
            yield from _key_problems(run, f"trains.{train}", "operations", "release")
    else:
        yield "trains", "expected an object with an entry for each train"


def _parse(text: str, name: str) -> Any:
    def without_repeats(entries: list[tuple[str, Any]]) -> dict[str, Any]:
        for key, count in Counter(key for key, _ in entries).items():
            if count > 1:
                raise InputError(Fault(f"the key {key!r} is there twice", name))
        return dict(entries)

    try:
        # As floats, absurdly long numbers are out of range instead of an error with no place.
        return json.loads(text, object_pairs_hook=without_repeats, parse_int=_number)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(Fault(f"this is not JSON: {error.msg}", name, place)) from error
    except RecursionError as error:
        raise InputError(Fault("the brackets are nested too deeply", name)) from error


def _number(digits: str) -> float:
    return int(digits) if len(digits) < 20 else float(digits)


def _key_problems(
    entry: object, place: str | None, required: str, *optional: str
) -> Iterator[tuple[str | None, str]]:
    if not isinstance(entry, dict):
        yield place, f"expected an object with the key {required!r}"
        return
    known = (required, *optional)
    if required not in entry:
        yield place, f"the key {required!r} is missing"
    for key in entry:
        if key not in known:
            yield place, f"unknown key {key!r}{suggestion(key, known)}"
