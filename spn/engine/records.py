"""The records that the table kernel works on. Everything hangs from one `Machine`."""

from __future__ import annotations

from spn.engine.compiler.structs import Array, Int8, Int32, Struct, Word

# Fixed times this close, relative to their size, are one instant.
TOLERANCE = 2.0**-44
NONE = -1
LONGEST = 1e305  # a delay beyond any horizon, which still tells a clock from none

# Transition.kind. PLAIN is TIMED with a stock, no memory, no ties and a speed of 1.
EXPONENTIAL, PLAIN, TIMED, SERVERS, PERIODIC, IMMEDIATE = range(6)
# Instruction.code, where it is not an operator's
NUMBER, TOKENS, DRAWN = -1, -2, -3
# Law.family, where it is not a formula's
TABLE = -1
# Machine.status; from BAD_RATE on, they are faults
RUNNING, FINISHED, NEEDS_ROOM, STALLED = range(4)
BAD_RATE, BAD_SPEED, BAD_WEIGHT, BAD_GUARD, BAD_ARC, BAD_DELAY, BAD_ELAPSED = range(4, 11)
BAD_SERVERS, BAD_PARAMETER, BAD_MEASURE, BAD_COST, BAD_STOP, OVERFLOW = range(11, 17)
# Machine.detail of BAD_COST, where it is not a transition
PER_TIME, DISCOUNT = -1, -2


class Instruction(Struct):
    """One step of a postfix program."""

    code: Int32
    index: Int32
    number: float


Program = Array[Instruction]


class Segment(Struct):
    """A piece of a tabulated inverse survival function."""

    start: float
    scale: float
    c0: float
    c1: float
    c2: float
    c3: float
    c4: float
    c5: float


class Law(Struct):
    """One component of a distribution."""

    family: int
    mass: float
    a: float
    b: float
    c: float
    d: float
    program: Program  # if its parameters vary: leaves validity, weight, mass, a, b, c and d
    weight: float
    survived: float  # its survival at the elapsed time, or NONE until that is worked out
    segments: Array[Segment]
    guide: Array[Int32]  # the segment at each of some evenly spaced probabilities


class Draw(Struct):
    """A parameter that each run draws."""

    laws: Array[Law]
    key: Word
    stream: Word
    value: float


class Bound(Struct):
    """What a transition's constant arcs and the capacity ask of one place."""

    place: int
    least: int
    most: int
    taken: int  # the input weight, which sets the enabling degree


class Change(Struct):
    place: int
    tokens: int


class VariableArcs(Struct):
    """A transition's arcs on one place, where one is a reset or has an expression for a weight."""

    place: int
    capacity: int
    needs: Program  # leaves the input, read and inhibitor weights
    gives: Program  # leaves the input weight, the count reset to and the output weight
    resets: bool
    inhibits: bool
    after: int


class Charge(Struct):
    cost: int
    amount: Program


class Clock(Struct):
    speed: float  # 0 while it is paused
    work: float  # left when the speed last changed; NONE if there is no clock
    due: float
    error: float  # what rounding took from `due`, so that sums of fixed delays do not drift
    # The same care for the work, which is counted from the last change of speed.
    work_error: float
    since: float
    since_error: float


class Server(Struct):
    """One of several clocks of a transition. Links are positions in the transition's array."""

    clock: Clock
    turn: int  # greater for a newer one
    older: Int32
    newer: Int32
    position: Int32  # in the heap
    entry: Int32  # the server that is at this position in the heap


class Transition(Struct):
    # What every firing reads comes first, to touch few cache lines in a large net.
    kind: Int8
    ages: bool
    ties: bool  # it can be due at exactly the time of another
    offered: bool  # it is in the choice tree
    conditional: bool  # it has a gate, a guard, variable arcs or a pace program
    eventful: bool  # its firing has variable arcs, charges or restarts
    aged: bool  # its next clock starts from the elapsed time
    leaf: Int32
    rank: Int32
    bounds: Array[Bound]
    servers: int
    pace: float  # speed, times rate for an exponential
    stream: Word
    firings: int
    changes: Array[Change]
    affected: Array[Int32]
    stock: Array[float]
    taken: int  # from the stock, in this run
    first_run: int  # of those whose first draws are in stock
    clock: Clock
    laws: Array[Law]
    key: Word
    weight: float
    gate: Int32
    slot: Int32  # in its gate's list of ready members
    last_tick: float
    elapsed: float
    guard: Program
    pace_program: Program  # leaves rate and speed
    weight_program: Program
    variable_arcs: Array[VariableArcs]
    charges: Array[Charge]
    restarts: Array[Int32]
    pool: Array[Server]
    wanted: int  # the size of pool that it is waiting for
    running: Int32
    used: Int32
    newest: Int32
    paused: Int32
    free: Int32


class Gate(Struct):
    """What a group of transitions asks of hubs: places on which many transitions depend."""

    bounds: Array[Bound]
    ready: Array[Int32]  # members that their other places allow; the first `count` are in use
    count: Int32
    node: Int32  # the subtree of choices that it shuts, if it has one in place of a list
    open: bool
    sensitive: bool  # members read a hub's count, and not only whether the gate is open


class Place(Struct):
    tokens: int
    initial: int
    most: int
    since: float
    area: float
    watched: bool  # something below is not empty, or the run is traced
    stops: bool
    watchers: Array[Int32]
    gates: Array[Int32]


class Cell(Struct):
    """A place's change at one grid point, summed over runs. Squares are about its initial count."""

    total: float
    squares: float


class Tally(Struct):
    """Sums of one number a run, taken about the first run's so that no precision is lost."""

    shift: float
    total: float
    squares: float
    least: float
    most: float


class Watcher(Struct):
    """An expression followed through time: a measure, or the rate of a cost."""

    program: Program
    cost: Int32  # NONE for a measure
    stale: bool
    value: float
    since: float
    point: int  # the first grid point that has yet to get the value
    area: float
    least: float
    most: float
    shifts: Array[float]  # a tally for each grid point
    totals: Array[float]
    squares: Array[float]


class Account(Struct):
    discount_rate: Program
    force: float  # log(1 + discount rate)
    total: float


class Due(Struct):
    """A node of the tournament of clocks."""

    time: int  # the bits of a float
    transition: int


class Choice(Struct):
    """A node of the tree of transitions that could fire now."""

    weight: float  # of those below it that have its rank
    rank: Int32  # the highest below it; 0 for none
    shut: bool


class Record(Struct):
    """An entry of a trace: a change of one place, or the firing that made those before it."""

    time: float
    transition: Int32
    place: Int32
    before: int  # for a firing, its run
    after: int


class Machine(Struct):
    now: float
    now_error: float
    fired: int
    pause_at: int  # the kernel returns when `fired` reaches this; another thread may set it to 0
    fired_before_now: int
    point: int  # the first grid point at or after now
    first_cell: int
    last_time: float  # the horizon, with tolerance
    horizon: float
    run: int
    first_run: int
    end_run: int
    seed_key: Word
    stream: Word  # settles ties and conflicts
    started: bool
    stop_stale: bool
    stopped: bool
    stale_count: Int32
    changed_count: Int32
    status: int
    culprit: int
    detail: int
    value: float
    logged: int
    guide_scale: float
    queue_depth: int
    places: Array[Place]
    transitions: Array[Transition]
    queue: Array[Due]
    choices: Array[Choice]
    leaves: Array[Int32]  # the transition at each leaf of `choices`
    gates: Array[Gate]
    changed_hubs: Array[Int32]
    starters: Array[Int32]  # transitions that the initial marking may enable
    resampled: Array[Int32]
    draws: Array[Draw]
    stack: Array[float]
    stop: Program
    stop_times: Array[float]
    grid: Array[float]  # with tolerance, and ending in infinity
    grid_guide: Array[Int32]
    cells: Array[Cell]
    watchers: Array[Watcher]
    stale: Array[Int32]
    accounts: Array[Account]
    tallies: Array[Tally]  # places, measures, transitions, costs
    outcomes: Array[float]  # if it is not empty, each run's value for each tally
    log: Array[Record]
