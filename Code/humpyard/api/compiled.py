"""The compiled code that the yard's verbs may need. Importing it loads numba."""

from humpyard.engines.local.crews.search import CODE as CREW_CODE
from humpyard.engines.local.search import CODE as PEAK_CODE

YARD_SEARCHES = (CREW_CODE, PEAK_CODE)
