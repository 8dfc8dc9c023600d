"""Fill numba's cache before the tests, so that their processes do not each compile the same."""

from concurrent.futures import ProcessPoolExecutor
from pkgutil import resolve_name

CODES = (
    "humpyard.engines.local.crews.search:CODE",
    "humpyard.line.dispatching.core.compiled:MACHINE_CODE",
    "humpyard.engines.local.search:CODE",
)


def compile_code(name):
    resolve_name(name).compile()


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as processes:
        list(processes.map(compile_code, CODES))
