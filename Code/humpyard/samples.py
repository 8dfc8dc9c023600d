"""The sample files that come with the package."""

from pathlib import Path

from humpyard.errors import InputError


def sample(name: str) -> Path:
    """The path of a bundled sample, such as ``"week"``, ``"small.xlsx"`` or ``"line/loop.txt"``."""
    package = Path(__file__).parent
    # A wheel carries the samples inside the package; a checkout keeps them at its top.
    folder = package / "data" if (package / "data").is_dir() else package.parents[1] / "data"
    files = {
        file.relative_to(folder).as_posix(): file
        for file in sorted(folder.rglob("*"))
        if file.is_file() and file.suffix != ".md"
    }
    for known in (name, f"{name}.xlsx"):
        if known in files:
            return files[known]
    raise InputError(f"no sample is named {name!r}; there are: {', '.join(files)}")
