"""The colours of charts, papers and the workbook's Gantt sheet, each written as ``#rrggbb``."""

# Hues from Okabe and Ito's, Paul Tol's and IBM's sets for colour-blind readers, one to a meaning.
RECEPTION = "#0072b2"
"""Arrivals: the reception site and the hump, DEB."""
FORMATION = "#e69f00"
"""Making up trains: the formation site and FOR."""
DEPARTURE = "#009e73"
"""Leaving: DEG and the departure site."""
THROUGH = "#cc79a7"
"""Through trains, and a site that only they use."""
MIXING = "#785ef0"
"""Pull-backs, and the mixing track."""
RETURN = "#aaaaaa"
"""A machine's return after a task."""
WALK = "#555555"
"""An agent's walk from one site to another."""
BREAK = "#f0e442"
"""An agent's break."""
TROUBLE = "#a50f15"
"""Whatever is wrong, late or missed."""
RESULT = "#332288"
"""What a run found."""
LIMIT = "#222222"
"""A capacity or a bound; drawn dashed."""
CLOSED = "#8c8c8c"
"""A closure or an outage; drawn hatched."""
NEUTRAL = "#dddddd"
"""Background: grid lines, or what did not change."""
ON_DUTY = "#f4f4f4"
SERIES = ("#332288", "#cc79a7", "#56b4e9", "#999933")
"""For categories with no colour of their own, such as the two directions of a line."""
INK = "#222222"


def tint(colour: str, strength: float = 0.5) -> str:
    """A paler shade of a colour."""
    parts = [1 - strength * (1 - part) for part in _red_green_blue(colour)]
    return "#" + bytes(round(255 * part) for part in parts).hex()


def ink_on(colour: str) -> str:
    """Black or white, whichever reads better on a colour."""
    red, green, blue = _red_green_blue(colour)
    luminance = 0.2126 * red**2.2 + 0.7152 * green**2.2 + 0.0722 * blue**2.2
    return "#000000" if luminance > 0.2 else "#ffffff"


def _red_green_blue(colour: str) -> list[float]:
    return [part / 255 for part in bytes.fromhex(colour.removeprefix("#"))]
