"""Every tuned value of the yard's searches. None of them bears on what is valid or proved.

*Work* is CP-SAT's deterministic time, which is the same on every run. *Effort* is work and model
size put together so that a unit takes about a second on two cores.
"""

from dataclasses import dataclass
from typing import NamedTuple

from humpyard.clock import DAY

HOUR = 60


@dataclass(frozen=True)
class EffortTuning:
    """What a solver call is charged, fitted to the clock on the real week."""

    per_work: float = 4.5
    """Effort for a unit of work."""
    per_constraint: float = 50e-6
    """Effort for building a CP-SAT constraint in Python."""
    per_variable: float = 9e-6
    """Effort for loading a variable, at each call."""
    per_coefficient: float = 20e-6
    """Effort for building and solving a coefficient of a SCIP program."""
    per_coefficient_built: float = 2e-6
    """The part of that which is spent even if the program is given up."""
    per_coefficient_and_node: float = 0.2e-6
    """Effort for a coefficient at each node of SCIP's search."""
    per_move: float = 0.33e-6
    """Effort for a move of the search for few shifts."""
    per_slide: float = 80e-6
    """Effort for trying to slide one job, in the polish."""
    per_count: float = 300e-6
    """Effort for counting work and agents in the periods that end at one minute."""
    large_model: int = 3000
    """Variables. Past so many, CP-SAT counts less work than it does, in proportion."""
    overhead_jobs: int = 20
    """Jobs that are added where work is allowed by the job, so that tiny models get enough."""
    batch: int = 2
    """Tries made side by side under an effort, where the number of cores must not matter."""
    least_scip_call: float = 0.5
    """Effort that a SCIP program may take even if less is left for it, or none would be solved."""
    longest_scip_call: float = 5.0
    """Effort or seconds for one SCIP program, at most."""
    scip_safeguard: float = 3.0
    """Under an effort, SCIP is stopped by the clock at so many times that."""


@dataclass(frozen=True)
class PeakTuning:
    """The search for the least peak. Each pass, and each round, allows more than the one before."""

    step: int = 2 * DAY
    """Minutes kept from each step. Longer steps cost more than they save in undoing."""
    step_jobs: int = 200
    """Jobs. Dense traffic gets shorter steps, down to a sixth, to keep to about so many."""
    lookahead: int = 16 * HOUR
    """Minutes placed beyond a step and thrown away, so that the step leaves a way on."""
    head_start: int = 6 * HOUR
    """Minutes before its latest start at which a train without wagons is first considered."""
    work_per_job: float = 1e-4
    """Work for a step of the first pass. Most steps need far less."""
    growth: int = 4
    """The factor on that work from pass to pass, so that the last pass outweighs all before."""
    most_undone: int = 2 * DAY
    """Minutes of the past that the first pass may undo before it gives way."""
    instants: int = 16
    """Crowded minutes examined for a bound after a hard step. The best are nearly always first."""
    underestimate: int = 3
    """Tracks by which such a minute's estimate may fall short, since it ignores lost tracks."""
    instant_work: float = 0.1
    """Work for one such minute, whose model the LP usually settles at once."""
    first_passes: int = 2
    """Passes before the local search is loaded, which takes longer than most yards need."""
    busy_day: int = 240
    """Jobs in a day, or some 60 trains each way, beyond which those passes are not worth trying."""
    dense_day: int = 120
    """Jobs in a day beyond which a pass is too slow to be run just for a crew plan's peak bound."""
    costly_step: float = 0.08
    """Effort. A step that took more to fail is unlike most, so crowded minutes are examined."""
    hard_steps: int = 1
    """Steps that may prove too hard in those passes, before they are given up."""
    round_moves: int = 400_000
    """Moves of the local search in the first round: about a third of a second."""
    round_jobs: int = 2000
    """Jobs. A larger problem gets more moves, in proportion."""
    round_effort: float = 0.3
    """Effort for the bound in that round, to take about as long."""
    round_growth: float = 1.5
    """The factor on both from round to round, so that neither side waits long for the other."""
    rounds_per_pass: int = 4
    """Rounds after which a pass is tried even if the bound has used all its effort."""
    places: int = 2
    """Times at which the local search is stuck that are examined in a round."""
    radii: tuple[int, ...] = (3 * HOUR, 6 * HOUR, 12 * HOUR)
    """Minutes on each side of such a time that are solved. Short periods are far quicker."""
    period_work: float = 0.03
    """Work for one such period in the first round."""


@dataclass(frozen=True)
class LocalTuning:
    """The local search that removes overloads, tuned on yards of 18 to 80 trains a day."""

    moves: int = 300
    """Moves between two rises of the weights, at least: about what it takes to settle again."""
    moves_per_job: float = 0.3
    """The same by job, so that a long horizon does not spend its time looking for overloads."""
    moves_between_looks: int = 50_000
    """Moves between two looks at the clock: about a twentieth of a second."""
    aimed: int = 50
    """Percent of moves that take a use off an overload. The others stir the hours round it."""
    swapped: int = 50
    """Percent of moves in which the job that is in the way takes the old place."""
    resized: int = 30
    """Percent of moves, on tracks of several lengths, that change the track and not the time."""
    reach: int = 12 * HOUR
    """Minutes from an overload within which jobs are stirred: about a train's stay."""
    leap: int = 8 * HOUR
    """Minutes that a job jumps at most, which is enough to cross a closure."""
    scales: int = 5
    """Halvings of that leap that are drawn between, since short leaps succeed more often."""
    weight: int = 10
    """The cost of an overload in one cell, at first. It only sets the scale of the next two."""
    increment: int = 3
    """What that cost gains each time that the overload is still there."""
    temperature: float = 1.5
    """Minutes of overload that a move may easily add. At 8, overloads never go."""
    decay: int = 16
    """Weights fall back by one part in so many, so that old overloads are forgotten."""
    decay_rounds: int = 100
    """Rises between two such falls. Crowded machines need the long memory."""


@dataclass(frozen=True)
class CrewTuning:
    """How the budget of milestone 3 is shared, its bounds, and the lowering of its peak."""

    waits: tuple[int, ...] = (180, 60)
    """Minutes that the first plan lets a job wait for an agent on duty, the thriftiest first."""
    small: int = 300
    """Jobs. Up to so many, one model of the whole problem has a chance of a proof."""
    whole_work: float = 0.1
    """Work for the first try of that model."""
    proof_effort: float = 2.0
    """Effort for the first bound where a proof is likely."""
    turn_effort: float = 1.0
    """Effort for the local search's first turn, after which the bound has one."""
    growth: int = 4
    """The factor on each of those from turn to turn, so that little is spent twice."""
    bound_share: float = 0.05
    """The share of a turn that goes to the bound on a large yard, where it seldom moves."""
    round_effort: float = 0.5
    """Effort between two comparisons of the searches that run side by side."""
    first_round_moves: int = 200_000
    """Moves between two of them while a first plan is awaited: about a tenth of a second."""
    first_plan_moves: int = 1000
    """Moves for each job that a first plan may overdraw. Usual yards need a fifth of that."""
    cell: int = 5
    """Minutes in a cell of the local search, at most. Longer ones waste too much of a shift."""
    coarse_effort: float = 4.0
    """Effort of the longest turn after which, with no plan yet, cells of one minute are tried."""
    peak_share: float = 0.07
    """The share of the budget that is kept for lowering the peak, the lesser objective."""
    peak_moves: int = 500
    """Moves for each job in the first try at one track fewer."""
    most_patience: int = 16
    """The highest factor on such a try, once the shifts are proved. More has not helped."""
    shortage_period: int = 14 * DAY
    """Minutes. Rosters repeat weekly, so a longer period shows no new shortage."""
    shortage_jobs: int = 40
    """Jobs. Up to so many, periods also begin and end at their windows, which is slower."""
    idle_jobs: int = 200
    """Jobs in each period of the first bound on idle time, which SCIP solves in about a second."""
    idle_pools: int = 400
    """Pools. A period with more is skipped, since its program may grow with their square."""
    idle_nodes: tuple[int, int] = (100, 10_000)
    """SCIP's nodes for such a period of a small yard, at first, and at most."""
    idle_bucket: int = 160
    """Minutes between the starts that this bound tells apart: a third of a usual shift."""
    few_in_a_shift: int = 8
    """Jobs. If fewer of one length fit in a shift, their number says more than their minutes."""
    thin_traffic: int = 10
    """Jobs. In hours with so few, each is made to pay for a whole agent."""


@dataclass(frozen=True)
class StaffingTuning:
    """The local search for few shifts, tuned on the real week. Most values matter little."""

    timing: LocalTuning = LocalTuning(moves=500, weight=100, increment=18, decay_rounds=15)
    """Its weights, which fade sooner than those for the peak, and its moves for resources."""
    temperature: float = 25.0
    """The cost that a move may easily add: a quarter of a cell's. At 80, overloads never go."""
    aimed: int = 10
    """Percent of moves for a job in an overload. The others bring idle time from further off."""
    slid: int = 30
    """Percent of moves that slide a run of jobs."""
    filled: int = 20
    """Percent of moves that put a job in idle time."""
    exchanged: int = 35
    """Percent of moves that exchange a job for others."""
    traded: int = 5
    """Percent of moves in which two agents trade work. The rest put a job anywhere."""
    slide: int = 15
    """Minutes of a slide at most: a usual machine's slot."""
    run: int = 8
    """Jobs in a slide at most: most of a shift."""
    reach: int = 1000
    """Minutes from an overload within which jobs are moved: two shifts. Less is clearly worse."""
    leap: int = 640
    """Minutes that a job jumps at most, which reaches any part of the next shift."""
    scales: int = 3
    """Halvings of that leap that are drawn between, since short leaps succeed more often."""
    patience: int = 1250
    """A trial ends once its rounds without gain, times its minutes of overload, come to this."""
    least_excess: int = 25
    """Minutes added to that overload, so that the smallest does not get endless rounds."""
    tolerance: float = 100.0
    """Minutes of overload that a trial may easily add, and yet be kept."""
    half_period: int = 5 * DAY
    """Minutes on each side of a dropped shift in which others move, so that the cost is linear."""
    focused: int = 70
    """Percent of trials that call an agent in near an overload, which may need that very one."""
    focus: int = 2 * HOUR
    """Minutes that count as near it. They are doubled up to three times, by chance."""
    nearby: int = 50
    """Percent of trials that send an agent home near that one, so that work need not travel."""
    neighbourhood: int = 500
    """Minutes that count as near there: a shift. They are doubled up to twice, by chance."""
    unchanged: int = 10
    """Percent of trials that keep the agents, in case it is the timing that needs longer."""
    tabu: int = 3
    """Trials for which a pool is left alone after a change, so that it is not undone at once."""
    noise: int = 10
    """Percent by which the worth of an agent is blurred, so that close rivals take turns."""
    blocked: int = 70
    """Percent of that worth that counts if the roster must give up another shift that day."""
    trials: int = 40
    """Trials after which the first dropped shift is given back. Later ones get more."""


class Sweep(NamedTuple):
    """One pass of the polish through the horizon, with windows of so many ``jobs``.

    ``by_cores`` starts from every wish being met, which settles an easy window at once, but gives
    nothing for a hard one. Without it, the search starts from the plan.
    """

    jobs: int
    work_per_job: float
    by_cores: bool = False


@dataclass(frozen=True)
class PolishTuning:
    """The search for margins, once the milestone's objectives are settled."""

    share: float = 0.05
    """The share of a time limit or an effort that is kept for it, at most."""
    share_for_slides: float = 0.1
    """The share of an effort that is kept for the slides besides, at most."""
    most_per_task: float = 4e-3
    """Seconds or effort that are kept for each task, at most: it seldom has a use for more."""
    sweeps: tuple[Sweep, ...] = (
        Sweep(200, 2e-5, by_cores=True),
        Sweep(60, 1e-4),
        Sweep(120, 1e-4),
        Sweep(400, 5e-5, by_cores=True),
        Sweep(240, 1e-4),
        Sweep(800, 4e-5, by_cores=True),
    )
    """The first meets most wishes, small ones help crowded yards, and the last settles a week."""
    crew_sweeps: tuple[Sweep, ...] = (Sweep(50, 5e-5), Sweep(30, 2e-4), Sweep(120, 1e-4))
    """The same with crews, whose models are far harder."""
    cycles: int = 3
    """Times that the sweeps are made, for as long as they gain something."""
    overlap: float = 0.4
    """The share of a window that comes before its first unmet wish."""
    most_overlap: int = 100
    """Jobs. About a day of a usual yard, beyond which jobs seldom bear on a wish."""
    slide_seconds: float = 2e-4
    """Seconds for each task that are kept for the last slides, and for naming the plan."""
    crew_slide_seconds: float = 6e-4
    """The same with crews, where jobs also pass from agent to agent."""
    grace: float = 0.3
    """Seconds for which jobs may still slide if the search has used up the time limit."""
    grace_after_ctrl_c: float = 1.0
    """The same after Ctrl-C, which is the usual end of a search on a crowded yard."""
    site_change: int = 2 * HOUR
    """Minutes of a task's standing that are worth one more change of site for an agent."""
    slide_passes: int = 3
    """Passes that move each job alone. Later ones move hardly any. The first needs no effort."""


@dataclass(frozen=True)
class ReplanTuning:
    """The search that repairs a plan, tuned to answer a dispatcher in seconds."""

    first_reach: int = 120
    """Minutes round the affected jobs that the first round frees. Each round doubles them."""
    effort: float = 0.5
    """Effort without a time limit. Most repairs are proved with less."""
    crew_effort: float = 3.6
    """The same with crews, whose models are far harder."""
    wagon_effort: float = 10.0
    """Effort while the fewest missed wagons are not proved, since they matter most."""
    any_plan_effort: float = 45.0
    """Effort while there is no plan at all."""
    first_share: float = 1 / 9
    """The share of the effort that one call of the first round may take."""
    growth: float = 1.4
    """The factor on that from round to round, as the models grow."""
    moves_share: float = 0.6
    """The share of a call's work for the moves, which slices then improve more cheaply."""
    slice_jobs: tuple[int, int] = (28, 48)
    """Jobs in a slice for the fewest moves, and for the fewest minutes, which are easier."""
    slice_share: float = 0.08
    """The share of a call's work for one slice, so that all slices get their turn."""
    delay_share: float = 0.4
    """The share of a time limit for the least delay, whose plan has yet to get its wagons back."""
    naming_work: float = 2.0
    """Work for keeping a day's tasks with their agents, which is nearly always proved sooner."""


@dataclass(frozen=True)
class ExplainTuning:
    """The hundreds of small solves behind an explanation."""

    passes: int = 3
    """Passes of the peak search for an excerpt, which is one question among hundreds."""
    rounds: int = 6
    """Rounds of the peak search for the whole yard, which deserves more patience."""
    crew_effort: float = 0.01
    """Effort for a crew search: enough for its first plan, and little else."""
    crew_share: float = 0.2
    """The share of the time limit that one crew search may take: even a first plan can be slow."""
    spare_agents: tuple[int, ...] = (1, 2, 4)
    """Agents a day, beyond those that counting calls for, with which a repair is tried in turn."""
    few_trains: int = 40
    """Trains. Up to so many, one crew model of them all is quicker than a search."""
    crew_work: tuple[float, float] = (0.02, 0.1)
    """Work for that model without the LP, which finds plans, and with it, which refutes."""
    first_guess: int = 16
    """Trains in the first excerpt that is tried: most conflicts are no larger."""
    core_work: float = 0.3
    """Work for asking the solver which connections its proof uses, which is only a short cut."""
    most_conflicts: int = 10
    """Conflicts that are searched for. A planner mends those before reading on."""
    repair_work: tuple[float, float] = (1.0, 0.2)
    """Work for each call that seeks a repair: without crews, and with them, where it is slower."""
    first_delay: int = 60
    """Minutes of delay that are tried first, since narrow windows keep the search quick."""
    longest_delay: int = 2 * DAY
    """Minutes of delay in all beyond which no planner would call it a repair."""
    missed_work: tuple[float, ...] = (2.0, 20.0)
    """Work for each call when wagons may be missed: the next is tried if one gave no plan."""
    missed_crew_effort: float = 5.0
    """Effort for a crew search then, where the user is waiting for a plan and not for a reason."""
    missed_crew_share: float = 0.5
    """The share of the time limit that such a search may take."""
    short_handed_share: float = 0.15
    """The share of it for missing wagons at all, where a count shows that agents are short."""


@dataclass(frozen=True)
class BookingTuning:
    """The search for the best booking, tuned on the real week with ever fewer tracks."""

    relaxation_work: float = 0.5
    """Work for each objective of the relaxation. It doubles whenever that is not enough."""
    judging_rounds: int = 3
    """Rounds of the peak search for judging a booking, most of which are settled before any."""
    rounds: int = 4
    """Rounds of the relaxation between two passes of improvement, while it keeps learning."""
    group_trains: int = 8
    """Departures that are rebooked together: about half a day's."""
    group_work: float = 0.03
    """Work for such a group, so that a pass over a week takes a few seconds."""


@dataclass(frozen=True)
class MilpTuning:
    """The help that a solver of MILPs is given."""

    large_model: int = 2000
    """Variables or constraints. Up to so many, solving takes less time than finding a start."""
    side_share: float = 0.5
    """Of a time limit, the most for finding a start, for completing it, or for naming a clash."""
    side_seconds: float = 30.0
    """And the most seconds for each: about ten times what a week's start takes."""
    trial_seconds: float = 2.0
    """For HiGHS to show that some rows clash. Presolve mostly does; a solution takes far longer."""
    freed_minutes: int = 12 * HOUR
    """A start leaves out the jobs this near to one whose constraint it breaks: a train's stay."""


@dataclass(frozen=True)
class Tuning:
    """A budget carries one of these, so a test or a benchmark can vary any value."""

    effort: EffortTuning = EffortTuning()
    peak: PeakTuning = PeakTuning()
    local: LocalTuning = LocalTuning()
    crews: CrewTuning = CrewTuning()
    staffing: StaffingTuning = StaffingTuning()
    polish: PolishTuning = PolishTuning()
    replan: ReplanTuning = ReplanTuning()
    explain: ExplainTuning = ExplainTuning()
    booking: BookingTuning = BookingTuning()
    milp: MilpTuning = MilpTuning()
