"""The sample files that come with the package."""

from pathlib import Path

from humpyard.errors import InputError


def sample(name: str) -> Path:
    """Find a sample file that comes with the package.

    Parameters
    ----------
    name : str
        ``"tiny"``, ``"small"``, ``"week"``, ``"full"`` or ``"standard"`` for a yard, with or
        without ``.xlsx``; ``"events.csv"`` or ``"scenarios.csv"``; or ``"line/approach.csv"``,
        ``"line/crossing.json"``, ``"line/loop.txt"`` or ``"line/valley.json"``.

    Returns
    -------
    pathlib.Path
        Where the file is.

    Raises
    ------
    InputError
        If there is no such sample. The message lists those that there are.

    Examples
    --------
    >>> import humpyard as hy
    >>> hy.sample("week").name
    'week.xlsx'
    """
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
