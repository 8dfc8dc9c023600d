"""Read and write DISPLIB's JSON files."""

import json
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from humpyard.errors import Fault, InputError, UnreadInputWarning, suggestion
from humpyard.io.files import FilePath, whole_file
from humpyard.io.text import as_path
from humpyard.line.dispatching.problem import (
    MOST_FAULTS,
    DelayCost,
    DispatchProblem,
    Event,
    Operation,
)

MOST_BYTES = 100_000_000
_MOST_KEYS_NAMED = 10


class StatedSolution(NamedTuple):
    """What a solution's file says. ``stated_cost`` is None if it gives no ``objective_value``."""

    events: Sequence[Event]
    stated_cost: int | None


def read_problem(path: FilePath) -> DispatchProblem:
    """Read a dispatching problem in DISPLIB's JSON.

    Parameters
    ----------
    path : str or path-like
        A file of at most 100 MB, with the keys ``trains`` and ``objective``.

    Returns
    -------
    DispatchProblem

    Raises
    ------
    InputError
        With the place of each fault, such as ``trains[3][12].successors``.

    Warns
    -----
    UnreadInputWarning
        For each key that is not part of the format, and so is not read.

    Examples
    --------
    >>> import humpyard as hy
    >>> len(hy.line.read_problem(hy.sample("line/valley.json")).trains)
    6
    """
    file = _JsonFile(path)
    content = file.entry(file.content, "", ("trains", "objective"))
    trains = [
        [
            _operation(file, entry, f"trains[{number}][{index}]")
            for index, entry in enumerate(file.items(train, f"trains[{number}]"))
        ]
        for number, train in enumerate(file.items(content.get("trains", []), "trains"))
    ]
    objective = [
        _delay_cost(file, entry, f"objective[{rank}]")
        for rank, entry in enumerate(file.items(content.get("objective", []), "objective"))
    ]
    file.finish()
    return DispatchProblem(trains, objective, source=file.path.resolve())


def read_solution(path: FilePath) -> StatedSolution:
    """Read the events as they stand; whether they make sense is for the checker to say."""
    file = _JsonFile(path)
    content = file.entry(file.content, "", ("events",), ("objective_value",))
    events = []
    for rank, item in enumerate(file.items(content.get("events", []), "events")):
        entry = file.entry(item, f"events[{rank}]", Event._fields)
        numbers = (file.whole(entry.get(key, 0), f"events[{rank}].{key}") for key in Event._fields)
        events.append(Event(*numbers))
    stated = content.get("objective_value")
    cost = None if stated is None else file.whole(stated, "objective_value")
    file.finish()
    return StatedSolution(events, cost)


def write_solution(
    events: Iterable[Event], cost: int, path: FilePath, inputs: Iterable[FilePath | None]
) -> None:
    lines = ",\n".join(json.dumps(event._asdict()) for event in events)
    with whole_file(path, inputs) as scratch:
        text = f'{{"objective_value": {cost}, "events": [\n{lines}\n]}}\n'
        scratch.write_text(text, encoding="utf-8", newline="\n")


def _operation(file: "_JsonFile", item: object, place: str) -> Operation:
    entry = file.entry(item, place, ("successors",), Operation._fields)
    uses = []
    for rank, listed in enumerate(file.items(entry.get("resources", []), f"{place}.resources")):
        use = file.entry(listed, f"{place}.resources[{rank}]", ("resource",), ("release_time",))
        uses.append((use.get("resource"), use.get("release_time", 0)))
    return Operation(**{"successors": (), **entry, "resources": uses})


def _delay_cost(file: "_JsonFile", item: object, place: str) -> DelayCost:
    entry = file.entry(item, place, ("type", "train", "operation"), DelayCost._fields)
    if (kind := entry.pop("type", "op_delay")) != "op_delay":
        file.fault(f"{place}.type", "the only type is 'op_delay'", kind)
    return DelayCost(**{"train": 0, "operation": 0, **entry})


class _RepeatedKeys(dict[str, Any]):
    """An object that has a key twice. It is reported once its place is known."""

    repeated: str


class _JsonFile:
    """Gathers the faults and the unknown keys of a file while its parts are taken."""

    def __init__(self, path: FilePath) -> None:
        self.path = as_path(path)
        self._faults: list[Fault] = []
        self._unknown: dict[str, str] = {}
        self.content = self._parse()

    def _parse(self) -> object:
        name = self.path.name
        try:
            with self.path.open("rb") as stream:
                data = stream.read(MOST_BYTES + 1)
            if len(data) > MOST_BYTES:
                raise InputError(Fault(f"the file is over the limit of {MOST_BYTES:,} bytes", name))
            return json.loads(data, object_pairs_hook=_object, parse_int=_int, parse_float=_float)
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror or error}") from error
        except json.JSONDecodeError as error:
            place = f"line {error.lineno}, column {error.colno}"
            raise InputError(Fault(f"this is not JSON: {error.msg}", name, place)) from error
        except UnicodeDecodeError as error:
            raise InputError(Fault("this is not UTF-8", name, f"byte {error.start}")) from error
        except RecursionError as error:
            raise InputError(Fault("the brackets are nested too deeply", name)) from error

    def entry(
        self, item: object, place: str, required: Sequence[str], optional: Sequence[str] = ()
    ) -> dict[str, Any]:
        """The known keys of an object."""
        if not isinstance(item, dict):
            self.fault(place, f"expected an object with the key {required[0]!r}", item)
            return {}
        if isinstance(item, _RepeatedKeys):
            self.fault(place, f"the key {item.repeated!r} is there twice")
        known = (*required, *optional)
        unknown = [key for key in item if key not in known]
        for key in required:
            if key not in item:
                others = f"; found {', '.join(map(repr, unknown[:3]))[:80]}" if unknown else ""
                self.fault(place, f"the key {key!r} is missing{others}")
        for key in unknown:
            if key not in self._unknown and len(self._unknown) < _MOST_KEYS_NAMED:
                why = f"the key {key[:60]!r} is not read, here or later{suggestion(key, known)}"
                self._unknown[key] = str(Fault(why, self.path.name, place))
            del item[key]
        return item

    def items(self, value: object, place: str) -> list[Any]:
        if isinstance(value, list):
            return value
        self.fault(place, "expected a list", value)
        return []

    def whole(self, value: object, place: str) -> int:
        if type(value) is int:
            return value
        self.fault(place, "expected a whole number", value)
        return 0

    def fault(self, place: str, why: str, found: object = None) -> None:
        shown = None if found is None else str(found)[:60]
        self._faults.append(Fault(why, self.path.name, place or None, shown))
        if len(self._faults) == MOST_FAULTS:
            raise InputError(self._faults)

    def finish(self) -> None:
        if self._faults:
            raise InputError(self._faults)
        for message in self._unknown.values():
            warnings.warn(message, UnreadInputWarning, stacklevel=3)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entry = dict(pairs)
    if len(entry) == len(pairs):
        return entry
    faulty = _RepeatedKeys(entry)
    faulty.repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
    return faulty


def _int(digits: str) -> float:
    """As a float, an absurdly long number is out of range instead of an error with no place."""
    return int(digits) if len(digits) < 20 else float(digits)


def _float(digits: str) -> float:
    """Some writers give every number a decimal point."""
    number = float(digits)
    return int(number) if number.is_integer() and abs(number) < 2**53 else number
