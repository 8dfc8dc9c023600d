"""Call Python's garbage collector less often while a long yard is read or solved."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

# New objects between two collections. At Python's own 700, a seventh of the time for a year goes
# on looking through rows and jobs, which all live to the end.
_OBJECTS = 50_000


@contextmanager
def rare_collections() -> Iterator[None]:
    """Only the call that changed the setting puts it back, so calls may nest or overlap."""
    usual = gc.get_threshold()
    if changes := 0 < usual[0] < _OBJECTS:
        gc.set_threshold(_OBJECTS, *usual[1:])
    try:
        yield
    finally:
        if changes:
            gc.set_threshold(*usual)
