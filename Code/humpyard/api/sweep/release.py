"""Tell one release from another, so that no result is credited to code that did not make it."""

from functools import cache
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path

import humpyard


@cache
def installed_release() -> str:
    """The versions, with a digest of the source: two checkouts may share a version number."""
    package = Path(humpyard.__file__).parent
    sources = {file.relative_to(package).as_posix(): file for file in package.rglob("[!.]*.py")}
    digest = sha256()
    for name in sorted(sources):
        # Read as text, a checkout with Windows line endings is the same release.
        digest.update(sources[name].read_text(encoding="utf-8", errors="replace").encode())
    return (
        f"humpyard {version('humpyard')} ({digest.hexdigest()[:8]}), ortools {version('ortools')}"
    )
