"""``humpyard warm-up``."""

import typer

from humpyard.cli.common import AsJson, finish, plain_errors
from humpyard.errors import InputError

verbs = typer.Typer()


@verbs.command("warm-up")
def warm_up(as_json: AsJson = False) -> None:
    """Compile the searches now, so that no later run waits for that. Use it to build an image."""
    from humpyard.api.compiled import YARD_SEARCHES
    from humpyard.line.dispatching.core.compiled import MACHINE_CODE as DISPATCH_CODE

    files = {}
    with plain_errors(as_json):
        for code in (*YARD_SEARCHES, DISPATCH_CODE):
            code.load()
            if code.file is None:
                raise InputError(
                    "the compiled code could not be kept; "
                    "set NUMBA_CACHE_DIR to a folder that can be written"
                )
            files[code.name] = code.file
    lines = [f"{name}: {path}" for name, path in files.items()]
    finish(as_json, files, "\n".join(lines), True)
