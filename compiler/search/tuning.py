"""Every value that tunes the search, with its unit and its reason.

None of them bears on whether an answer is right. `bench/work.py` shows work against time, from
which the weights can be derived again.
"""

from typing import NamedTuple

SECOND = 1_000_000
"""Work. One unit is meant to come near a microsecond."""


# The weights: how much work each counted event stands for.


class EngineWeights(NamedTuple):
    """The work of each event that a SAT engine counts."""

    propagation: float
    conflict: float
    decision: float
    call: float


ENGINE_WEIGHTS = {
    # Glucose does not count the propagations with which it shortens learnt clauses.
    "glucose42": EngineWeights(propagation=0.09, conflict=22, decision=3.5, call=500),
    "minisat22": EngineWeights(propagation=0.07, conflict=10, decision=2, call=50),
    # MapleSAT counts next to no propagations.
    "maplesat": EngineWeights(propagation=0, conflict=60, decision=8, call=50),
    "cadical195": EngineWeights(propagation=0.12, conflict=5, decision=3.5, call=50),
}
OTHER_ENGINE_WEIGHTS = EngineWeights(propagation=0.1, conflict=30, decision=2, call=500)

WORK_PER_CLAUSE_LOADED = 0.75
WORK_PER_TABLE_LOADED = 8
"""A table of clauses passes through several NumPy calls on its way to the solver."""
WORK_PER_TEMPLATE_COPY = 30
WORK_PER_GATE_COPY = 1
"""For one value of a ∀. Most copies fold to a constant."""
WORK_PER_LOADING = 500
WORK_PER_VARIABLE_AND_CALL = 0.05
"""A solver resets its variables at each call."""
WORK_PER_CIRCUIT_NODE = 40
"""For a solver that cannot be paused. Its real work is unknown, so the formula's size stands in."""
STEPS_PER_SIZE_FACTOR = 4
"""Steps. Solving is not linear in the horizon, so that size counts once more for so many."""

# The passes on a task are estimated from its size, before they run.
WORK_PER_SCHEMA = 400
WORK_PER_EFFECT = 300
WORK_PER_INITIAL_ATOM = 8
WORK_PER_PARAMETER_VALUE = 8
FEW_GROUND_ACTIONS = 5000
WORK_TO_TRY_GROUNDING = SECOND // 10
"""Actions, and the work of finding out whether a task with more of them can be grounded."""
WORK_PER_LOWERED_LITERAL = 8
"""For lowering ground actions, and the passes on them."""
# The templates are estimated from each read or write, and from each action that has it.
WORK_PER_TEMPLATE = 8_000
WORK_PER_ACCESS = 20
WORK_PER_GUARD = 3
QUICK_PROOFS_WEIGHT = 2
"""A factor on the estimate for the passes. The quick proofs run reachability and invariants."""
WORK_PER_GROUND_LITERAL = 10
"""For grounding a task, and running h² on it."""

WORK_PER_RELAXED_ACTION = 10
WORK_PER_EXPLORED_ACTION = 1
"""For making the relaxed task, and for exploring it from one state."""
WORK_PER_SUBGOAL_TEST = 10
WORK_PER_SIMULATED_STEP = 100

WORK_PER_BDD_NODE = 0.6
WORK_PER_BDD_OPERATION = 12
"""An operation that makes no node still takes a call from Python, and look-ups in a cache."""
# Choosing and ordering the state variables is estimated from the actions and the atoms.
WORK_PER_BDD_SYSTEM = 10_000
WORK_PER_BDD_ACTION = 30
WORK_PER_BDD_ATOM = 150
WORK_PER_NODE_PAIR = 0.025
"""For a first backward image, estimated from the product of the two BDDs' sizes."""
WORK_PER_PROJECTED_ACTION = 8
WORK_TO_IMPORT_LP_SOLVER = SECOND // 10
WORK_PER_LP_ACTION = 30


# The portfolio.

TURN_LENGTH = 5_000
"""Work, divided by the share. Shorter turns would flood the supervisor with messages."""
HEARTBEAT = 20_000
"""Work. How often a worker tells its clock, so that other workers' findings can be released."""
HEAD_START = SECOND // 4
"""Work. Most tasks are solved by then, and so pay for no strategy but the first."""
LONG_HORIZONS_DELAY = SECOND // 50
CHAIN_DELAY = SECOND // 12
"""Work. If any plan will do, these two start before the head start is over.

Where grounding is cheap, long horizons are the quicker of the two, and give the shorter plans.
"""
COST_BDDS_DELAY = SECOND // 50
"""Work. Only the smallest tasks get a cheapest plan sooner without BDDs."""
PLAN_COUNT_DELAY = 2 * HEAD_START
ABSTRACTIONS_DELAY = 4 * HEAD_START
"""Work. Few requests need to count plans, and the BDDs find most proofs before abstractions do."""
FIRST_COMPILATION_WEIGHT = 0.3
"""A factor on the first strategy's work of compiling, most of which the others need too."""
CHAIN_COMPILATION_WEIGHT = 3
"""A factor. The chain compiles anew, which is lost if a short plan is about to be found."""
GROUNDING_WEIGHT = 4
"""A factor on compiling for long horizons. Where grounding is dear, the chain mostly wins."""
CHAIN_SHARE = 5
LONG_HORIZONS_SHARE = 3
"""Shares, where the search for a shortest plan has 1. These two find most long plans."""
STALL = SECOND // 3
LONG_HORIZONS_STALL = SECOND // 8
MAX_STALL_WEIGHT = 10
"""Work, and a factor. After each such stretch without progress, their work counts once more.

Both succeed soon or seldom. So where they fail, the search for a shortest plan gets its time back.
"""
STREAK = SECOND // 40
STREAK_WEIGHT = 0.25
"""Work, and a factor. So much of a chain's work after each link that gains counts for less."""
BDD_SHARE_FOR_LENGTH = 0.7
BDD_SHARE_FOR_COST = 6
"""Shares. BDDs prove a least cost far more often than a bounded formula does."""
PROVING_SHARE = 0.08
"""A share. Most tasks have a plan, and then all of this work is lost."""
LAGGING_WEIGHT = 3
"""A factor on the work of a strategy that yields to the leader, while it lags."""
CHAIN_DETOUR = 2
"""A factor. A chain of short plans is seldom longer than a shortest plan by more."""
EXPLAINING_BUDGET = 3 * SECOND
"""Work. For finding a reason, once it is known that there is no plan."""
CERTIFYING_BUDGET = 40 * SECOND
"""Work. For a second proof that there is no plan, if the first cannot go into a certificate."""
CONFLICTS_PER_REPORT = 5000
"""While the reference formula of a certificate is being refuted."""


# Bounded questions.

QUICK_ENGINE = "minisat22"
"""For long horizons and windows, which are soon solved or left. It pauses at next to no cost."""
FIRST_SLICE = SECOND // 40
LONGEST_SLICE = SECOND
"""Work, after which the solver pauses. Slices grow, since each pause costs a restart."""
FIRST_WORK_PER_CONFLICT = 100
"""Work. A slice is given in conflicts, and this is the guess before any has been measured."""
LEAST_SLICE_CONFLICTS = 100
"""Conflicts. Engines restart about this often anyway."""
LONG_PLAN = 50
"""Steps. Refuting each length seldom succeeds beyond it, so there the work counts ever more."""
CHEAPEST_HORIZON_GROWTH = 1.1
"""A factor. Each horizon must be refuted in full, so a long jump is costly."""
LONG_HORIZON_GROWTH = 1.4
"""A factor. A plan is far easier to find some way above the shortest length than at it."""
LONG_HORIZON_CONFLICTS = 1000
LONG_HORIZON_CONFLICTS_GROWTH = 1.5
"""Conflicts before the first hard horizon is left, and a factor for each later one."""
SEQUENTIAL_DELAY = SECOND // 2
SEQUENTIAL_WEIGHT = 4
"""Work, and a factor on it, for long horizons without parallel steps, which seldom win."""
MAX_COUNTED_PLANS = 10_000
"""Plans. Counting lists them, and whoever asks for more will hardly see the end of the list."""


# The chain of short plans.

CHAIN_PATIENCE = SECOND // 50
"""Work. The likeliest attempt at a link gets this much before any other starts."""
PATIENCE_PER_LINK = 2
"""A factor on the work of the last link, which raises that patience."""
LAG_WEIGHT = 3
"""A factor on an attempt's work, for each rank by which its state lags."""
MAX_LAG = 20
"""Ranks. Lagging further counts no more, so that every attempt gets a turn in the end."""
RETREATS = (4, 12, 36)
"""Steps. A link may also start so far back, in case the last steps have led astray."""
WAIT_PER_RETREATED_STEP = SECOND // 150
"""Work. The further back a link starts, the harder it is, and the later it is tried."""
OTHER_AIM_WEIGHT = 3
"""A factor on the work of an attempt whose aim is not that of the last link."""
MAX_RUNNING_ATTEMPTS = 24
"""Attempts. Each holds a solver, and so memory."""
MAX_FORALL_SUBGOALS = 1000
"""Instances. A `forall` in the goal with more stays one subgoal."""
MAX_SUBGOALS_WITH_WAY_POINTS = 10
"""Subgoals. Where there are many, the nearest one is seldom far."""
WAY_POINT_STRIDE = 8
"""Edges between two way points. A solver finds a plan of about so many steps at once."""
MAX_WAY_POINT_EDGES = 20_000
"""Facts. A relation with more is left out of the graph, to keep the walks in it cheap."""
MANY_ARGUMENTS = 3
"""From this arity on, to have just the leading arguments right is a way point of its own."""
MAX_LANDMARKS = 300
"""Atoms. Each is a part of every link's goal."""
LINK_HORIZON_GROWTH = 1.2
LONGEST_LINK = 150
"""A factor, and steps."""
LINK_CONFLICTS = 2000
LINK_CONFLICTS_GROWTH = 2
"""Conflicts before a link's first hard horizon is left, and a factor for each later one."""
MANY_OBJECTS = 100
"""Objects. With fewer, leaving some out gains little."""
LEAST_CUT = 3
"""A factor. Unless the ground actions shrink by it, the whole task does as well."""
RELAXED_PLAN_STRETCH = 3
"""A factor. If a link is so much longer than its relaxed plan, it likely needs other objects."""


# Shortening a plan.

SHORTENING_BUDGET = SECOND // 5
SHORTENING_FRACTION = 1 / 3
"""Work, and the part of the work that finding the plan took which is added to it."""
WINDOW_WIDTHS = (8, 14, 24)
"""Steps. Narrow windows are quick, so they go first."""
SHORTENING_LOOKAHEAD = 100
"""Steps. One compilation serves the windows in so long a stretch of the plan."""
SHORTENING_PATIENCE = 1 / 3
"""The part of the budget that may pass without a gain. Many plans have none to give."""
HARD_WINDOWS = 2
"""Windows. It takes so many hard ones to use up that patience."""


# BDDs and proofs.

MAX_GROUND_ACTIONS = 40_000
MAX_GROUND_LITERALS = 400_000
"""Beyond these sizes, grounding beside a lifted search takes longer than it is worth."""
GROUNDING_WAIT = 2000
"""Work. A strategy passes its turn by this much while another pays for grounding."""
MAX_BDD_NODES = 1 << 25
MIN_BDD_NODES = 1 << 16
BYTES_PER_BDD_NODE = 100
"""Of the memory limit. A node takes about a third of this, and the rest is for the others."""
ORDERING_STARTS = 20
ORDERED_VARIABLES = 600
ORDERING_SWEEPS = 30
"""Random orders of the variables to start from, variables times starts, and passes from each."""
SIDE_SEARCH_NODE_DIVISOR = 4
"""A search on a projection gets this fraction of the nodes, as it runs beside the whole one."""
MAX_LAYER_GROWTH = 8
"""A factor. The most by which a layer is expected to take more work than the one before."""
PAST_WORK_WEIGHT = 0.1
"""A factor. A direction with many cheap layers must not keep the other waiting for ever."""
FIRST_PROJECTION = 8
"""Atoms. Each later projection has twice as many."""
MAX_CHECKED_NODES = 100_000
"""BDD nodes. Checking a larger set of states would take far longer than finding it."""
NARROWING_BUDGET = SECOND // 2
"""Work. For finding a small impossible part of the goal, and as much for the predicates."""
MAX_GOAL_SUBSETS = 300
"""Subsets of the goal that are tried for a smaller reason, the smallest first."""
MAX_LP_RESOLVES = 16
"""Goal literals. Narrowing a counting argument solves the linear program once for each."""
LP_NARROWING_BUDGET = SECOND
"""Work. If those further programs would take more, the reason names the whole goal."""
MAX_INVARIANT_ROWS = 100_000
"""Rows of the join that matches an invariant against the goal."""


# Policies.

WORK_PER_POLICY_EDGE = 20
WORK_PER_MATCH = 0.07
"""For following one outcome, and for comparing a state with one node of a controller."""
WORK_PER_CLASSICAL_SEARCH = 8000
"""A search inside another does not report its last turn, which for an easy one is all."""
BDD_OPERATIONS_PER_MOVE = 20
"""Operations. Finding a state's layer, and a move from there, takes about so many."""
POLICY_BDDS_DELAY = SECOND // 5
"""Work. Replanning solves the easy tasks by then, and its policies have fewer rules."""
FAIR_BDD_STALL = SECOND
MAX_FAIR_BDD_WEIGHT = 6
"""Work, and a factor. Where any policy will do, BDDs succeed soon or seldom."""
FAIR_BDD_SHARE = 0.6
STRONG_BDD_SHARE = 4
POLICY_BOUNDS_SHARE = 0.5
"""Shares, where replanning has 1. The fewest moves are mostly proved by BDDs."""
LONGEST_REPAIR = 8
"""Steps. A longer way back to a known node is not looked for, and not kept for other objects."""
NEARBY_NODES = 4
"""Nodes. A repair may rejoin a plan so far after the move that went wrong."""
REPAIR_HEAD_START = SECOND // 10
"""Work. For a repair with few objects before one with all, and for that before a whole plan."""
RELAXED_PLAN_HEAD_START = SECOND // 10
"""Work. Where the task is small, a relaxed plan is tried before the planner starts."""
SIMPLER_TASK_DELAY = SECOND // 2
"""Work. Only a hard task is also tried with fewer objects, and with fewer schemas."""
KEPT_TWINS = 2
"""Objects that are left of a class of interchangeable ones that has over twice as many."""
CAUTIOUS_HEAD_START = 10 * SECOND
"""Work. For a plan that expects the feared outcomes, before any plan from the start will do."""
DEAD_END_PATIENCE = 5 * SECOND
PATIENCE_PER_FIRST_PLAN = 3
"""Work, and a factor on that of the plan from the start. A state with no plan by then is left."""
MAX_REOPENINGS = 3
"""Edges. Once a state has ceased to match its node more often, it gets a node of its own."""


# Conformant tasks.

CONFORMANT_HEAD_START = SECOND // 10
"""Work. The easiest tasks are solved by sampled worlds by then, and are never grounded."""
SAMPLES_SHARE = 1
SAMPLES_SHARE_FOR_ANY = 0.3
NEAREST_CHAIN_SHARE = 3
WHOLE_CHAIN_SHARE = 0.5
"""Shares, where the search by sampled worlds has 1. The nearest chain finds most long plans."""
WORK_PER_EFFECT_IN_POOL = 4
"""For simulating one conditional effect in all scenarios of the pool."""
WORK_PER_VALIDATION = 2000
VALIDATOR_WEIGHT = 5
"""Work, and a factor on the work of simulating the same plan in the pool."""
RANDOM_WORLDS = 100
ATOMS_PER_RANDOM_WORLD = 10
"""Worlds that the pool starts with, and how many atoms of each get a random value if they can."""
MAX_OUTCOME_ATOMS = 1000
"""Atoms. The first scenarios leave any others false, and the validator finds those that matter."""
MAX_COVERED_ATOMS = 500
"""Open atoms that some first world makes true. Each may take a world, which lists all the atoms."""
MAX_FIRST_SAMPLE = 200
"""Worlds. The classical task grows with each, and most tasks with more need only a few."""
MAX_FIRST_SAMPLE_FACTS = 50_000
"""Facts. Each world has a copy of all facts of the predicates that depend on it."""
MAX_NARROWING_ATTEMPTS = 8
"""Searches. Each may show that a proof of "no plan" can do without one more scenario."""
MAX_NEAREST_SCENARIOS = 64
"""Scenarios, among which a link may choose the one that it serves."""
BELIEF_LINK_GROWTH = 1.25
"""A factor on the horizon of a link. It is small, since long horizons bring detours."""
BELIEF_LINK_CONFLICTS = 1000
BELIEF_LINK_CONFLICTS_GROWTH = 2
"""Conflicts after which a hard horizon is left, and the factor on them for the next one."""
