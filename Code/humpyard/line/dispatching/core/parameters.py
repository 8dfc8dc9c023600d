"""Every tuning value of the dispatching search.

Times are in *time scales*: how long an operation typically keeps a resource from other trains.
Chances are in percent. The values were chosen on passenger and freight lines alike.
"""

# The first plan.
FIRST_ATTEMPTS = 30
"""Orders of insertion that are tried before CP-SAT is asked. Most problems need one or two."""
FIRST_PLAN_WORK = 1.0
"""Deterministic seconds for CP-SAT's first try at a plan. Each failure doubles them."""
FIRST_OCCUPANCY_PENALTY = 20
"""Time scales of delay that a train accepts to avoid the place where another is standing."""

# A move.
MOST_TRAINS_A_MOVE = 5
"""Larger moves cost more, and are hardly ever accepted on a crowded line."""
DRAWS_FOR_A_DELAYED_TRAIN = 2
"""Further draws while the train drawn is on time, and so has little to gain."""
NEAREST_RIVAL_CHANCE = 60
"""Of seeking a train's rival along its whole route, and not in a sample that gives looser ones."""
RIVAL_SAMPLE = 8
"""The sample has one operation in so many."""
SEED_FIRST_CHANCE = 30
"""Of putting the first train drawn back first, which gives it priority."""
CLOSE_GAPS_CHANCE = 50
"""Of letting the other trains move up before any is put back. Otherwise the old gaps stay open."""
OPEN_GAPS_MARGIN = 30
"""Percent of the removed delay by which a plan may be too dear while its gaps are still open."""

# How a train is put back.
NO_PUSH_CHANCE = 10
"""Of taking only the gaps that are long enough."""
REACH_DOUBLINGS = 6
"""Otherwise it may push others by a time scale, doubled fewer than so many times."""
LEAST_PUSH_COST_PCT, MOST_PUSH_COST_PCT = 50, 150
"""Percent. The estimate of what a push costs can be wrong either way."""
MOST_KNOCK_ON_PCT = 60
"""Percent. A push that a train's slack absorbs may still delay those that wait for that train."""
NOISE_CHANCE = 30
"""Of pricing branches at random, so that a train sometimes leaves the best track to another."""
NOISE_HALVINGS = 5
"""Such a price is at most a time scale of delay, halved fewer than so many times."""
NOISE_SAMPLE = 4
"""One branch in so many gets such a price; more would leave the search no direction."""
MOST_OCCUPANCY_PENALTY = 8
"""As ``FIRST_OCCUPANCY_PENALTY``, but lower, since here a failure costs only a move."""

# The annealing.
HOT, COLD = 1.0, 0.02
"""The first and last temperature of a round, as shares of a delayed train's mean delay cost."""
FIRST_MOVES_A_TRAIN = 5
"""The first round is short, so that a good plan comes early and a small problem is soon proved."""
ROUND_GROWTH = 2
"""Each round has so many times the moves of the last."""
LEAST_BATCH = 20
"""Moves between two mergers with the best plan, or one a train if more: a merger costs several."""
CLOCK_TAKES_OVER = 0.25
"""Once a round has used this share of the time left, it cools fast enough to end within it."""
SECONDS_A_CALL = 0.05
"""Compiled code cannot be interrupted, so it returns about this often."""

# The proofs, in CP-SAT's deterministic seconds for each move of the round before.
WORK_A_MOVE = 5e-6
"""About a tenth of the time, while the annealing still gains."""
WORK_WHEN_STALLED = 5e-5
"""About half of the time, after a round that gained nothing."""
