"""Check a schedule of an alternative graph."""

from collections.abc import Iterator, Sequence

from humpyard.line.graph.graph import Graph


def violations(graph: Graph, starts: Sequence[float]) -> list[str]:
    """``starts`` has a time for each of the graph's nodes."""
    between = _segments if graph.pairs is None else _listed_pairs
    return [*_runs(graph, starts), *between(graph, starts)]


def _too_soon(time: float, least: float) -> bool:
    """Times are solved to a millionth, and floats are coarser than that when large."""
    return time < least - 1e-6 - 1e-15 * abs(least)


def _runs(graph: Graph, starts: Sequence[float]) -> Iterator[str]:
    for index, node in enumerate(graph.nodes):
        if _too_soon(starts[index], graph.trains[node.train].release):
            yield f"release: {node.train} runs before it is released"
        if node.segment and _too_soon(starts[index + 1], starts[index] + node.running):
            yield f"running: {node.train} is too quick on {node.segment}"


def _segments(graph: Graph, starts: Sequence[float]) -> Iterator[str]:
    for segment, users in graph.users.items():
        present: list[int] = []
        for index in sorted(users, key=starts.__getitem__):
            present = [
                at for at in present if _too_soon(starts[index], starts[at + 1] + graph.setup)
            ]
            for earlier in present:
                trains = [graph.nodes[at].train for at in sorted((earlier, index))]
                clear = starts[index + 1] + graph.setup
                if trains[0] != trains[1] and _too_soon(starts[earlier], clear):
                    yield f"conflict: {trains[0]} and {trains[1]} are too close on {segment}"
            present.append(index)


def _listed_pairs(graph: Graph, starts: Sequence[float]) -> Iterator[str]:
    start = {
        node.name: time for node, time in zip(graph.nodes, starts, strict=True) if node.segment
    }
    for rank, pair in enumerate(graph.pairs or ()):
        if all(_too_soon(start[to], start[since] + lag) for since, to, lag in pair):
            yield f"conflict: neither arc of pairs[{rank}] holds"
