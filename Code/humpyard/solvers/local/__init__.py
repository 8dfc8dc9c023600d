"""A compiled local search that removes overloads from a schedule."""

from humpyard.scheduling.features import ANY_YARD, CREW_RULES, INSTRUCTIONS, Feature

# These stand here, since importing a search loads numba.
TIMING_SEARCH_SUPPORTS = (
    ANY_YARD
    | CREW_RULES
    | INSTRUCTIONS
    | {Feature.PRECEDENCE_LAGS, Feature.SHORT_STAFF}
    | {Feature.STANDARD_WEEK}
)
ANNEALING_SUPPORTS = TIMING_SEARCH_SUPPORTS | {Feature.MIXING, Feature.BLOCKS}
CREW_SEARCH_SUPPORTS = (
    ANY_YARD
    | CREW_RULES
    | INSTRUCTIONS
    | {Feature.PRECEDENCE_LAGS, Feature.SHORT_STAFF}
    | {Feature.STANDARD_WEEK}
)
