"""What the inner loops are built from: a heap, a list and random numbers.

A kernel is plain Python over flat arrays of integers. It allocates nothing, and gives the same
results whether or not it is compiled.
"""

from humpyard.engines.kernels import inline_kernel
from humpyard.line.dispatching.core.tables import Ints

RANDOM_MODULUS = 2**31 - 1


@inline_kernel
def draw(state: Ints, limit: int) -> int:
    """A random number below ``limit``, from Park and Miller's generator."""
    state[0] = state[0] * 48271 % RANDOM_MODULUS
    return int(state[0] / RANDOM_MODULUS * limit)


@inline_kernel
def happens(state: Ints, percent: int) -> bool:
    return draw(state, 100) < percent


@inline_kernel
def heap_push(heap: Ints, priority: int, item: int) -> None:
    """``heap[0]`` is the size, and entry ``i`` is the pair at ``2 * i``, counted from 1."""
    heap[0] += 1
    at = heap[0]
    while at > 1 and heap[at & ~1] > priority:
        heap[2 * at], heap[2 * at + 1] = heap[at & ~1], heap[at | 1]
        at >>= 1
    heap[2 * at], heap[2 * at + 1] = priority, item


@inline_kernel
def heap_pop(heap: Ints) -> int:
    """Take the item of the lowest priority."""
    first: int = heap[3]
    size = heap[0] - 1
    priority, item = heap[2 * size + 2], heap[2 * size + 3]
    heap[0], at = size, 1
    while 2 * at <= size:
        child = 2 * at
        if child < size and heap[2 * child + 2] < heap[2 * child]:
            child += 1
        if heap[2 * child] >= priority:
            break
        heap[2 * at], heap[2 * at + 1] = heap[2 * child], heap[2 * child + 1]
        at = child
    heap[2 * at], heap[2 * at + 1] = priority, item
    return first


@inline_kernel
def append(items: Ints, item: int) -> None:
    """``items[0]`` is the length of the list that follows it."""
    items[0] += 1
    items[items[0]] = item
