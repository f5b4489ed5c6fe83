"""The layout of a net's tables and of a run's state. Everything hangs from one `Machine`."""

from __future__ import annotations

import sys

from spn.engine.compiler.structs import (
    Array,
    Buffer,
    Fixed,
    Int8,
    Int32,
    Kept,
    Opaque,
    State,
    Struct,
)

# Fixed times this close, relative to their size, are one instant.
TOLERANCE = 2.0**-44
NONE = -1
LARGEST = sys.float_info.max  # a test against infinity would be compiled to slower code
LONGEST = 1e305  # a delay beyond any horizon, which still tells a clock from none
# A timed transition of weight 0 loses every tie, but must still fire when it has no rival.
LEAST_WEIGHT = 1e-290
# Weights are kept so scaled that no sum of them overflows, and yet none becomes 0.
WEIGHT_SCALE, LEAST_FLOAT = 2.0**-32, 5e-324

# Transition.kind. A STEADY clock runs at speed 1 and never pauses, so it needs no count of work.
EXPONENTIAL, STEADY, PAUSABLE, SERVERS, PERIODIC, IMMEDIATE = range(6)
# Transition.source: how it gets a delay
SAMPLED, DRAWN_AHEAD, CONSTANT = range(3)
# Instruction.code, where it is not an operator's
NUMBER, WHOLE, TOKENS, DRAWN, POWER = range(-5, 0)
POWERS = 32  # that are listed for each base
# Sampler.family, where it is not a formula's
TABLE = -1
# Watcher.kind
WHOLE_MEASURE, REAL_MEASURE, COST_RATE = range(3)
# Machine.status; from BAD_RATE on, they are faults
RUNNING, FINISHED, NEEDS_ROOM, STALLED = range(4)
BAD_RATE, BAD_SPEED, BAD_WEIGHT, BAD_GUARD, BAD_ARC, BAD_DELAY, BAD_ELAPSED = range(4, 11)
BAD_SERVERS, BAD_PARAMETER, BAD_MEASURE, BAD_COST, BAD_STOP, OVERFLOW = range(11, 17)
# Machine.detail of BAD_COST, where it is not a transition
PER_TIME, DISCOUNT = -1, -2


# Tables


class Instruction(Struct):
    """One step of a postfix program."""

    code: Int32
    index: Int32
    number: float


class Quantity(Struct):
    """An expression, or without a program a number."""

    program: Array[Instruction]
    number: float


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


class Sampler(Struct):
    """One component of a distribution."""

    family: Int8
    varies: bool
    survival: Int32  # where its survival at the elapsed time is kept, if it has one
    mass: Quantity
    a: Quantity
    b: Quantity
    c: Quantity
    d: Quantity
    weight: Quantity
    valid: Quantity
    first_segment: Opaque
    first_guide: Opaque  # of the segments at some evenly spaced probabilities
    guides: Opaque


class Draw(Struct):
    """A parameter that each run draws."""

    samplers: Array[Sampler]
    key: Opaque


class Bound(Struct):
    """What a transition's constant arcs and the capacity ask of one place."""

    place: int
    least: int
    most: int
    taken: int  # the input weight, which sets the enabling degree


class Change(Struct):
    """Tokens that a firing adds to a place, or that it sets the place to."""

    place: int
    tokens: int
    initial: float  # the place's statistics are taken about this


class VariableArcs(Struct):
    """A transition's arcs on one place, where one has an expression for a weight."""

    place: int
    capacity: int
    position: Int32  # among the transition's variable arcs
    tested: bool  # a weight that varies bears on enabling
    inhibits: bool
    resets: bool
    initial: float
    taken: Quantity
    read: Quantity
    inhibitor: Quantity
    reset: Quantity
    given: Quantity


class Dependant(Struct):
    """A transition that a firing may affect."""

    transition: Int32
    may_enable: bool  # or may change its degree, its speed or its weight
    may_disable: bool


class Term(Struct):
    """A part of a long sum, which a hidden place keeps."""

    value: Quantity
    total: int


class Mask(Struct):
    """Some bits of one word of a set."""

    word: int
    bits: int


class Charge(Struct):
    cost: Int32
    discount: Int32
    amount: Quantity


class Transition(Struct, size=256):
    # What most firings read comes first, in two cache lines of a large net.
    kind: Int8
    source: Int8
    ties: bool  # it can be due at exactly the time of another
    ages: bool
    conditional: bool  # it has a gate, a guard or variable arcs
    plain: bool  # it is an immediate with none of those, and with a fixed weight
    pace_varies: bool
    eventful: bool  # its firing does more than add and remove tokens
    timer: Int32  # its number among the timed transitions
    gate: Int32
    bounds: Array[Bound]
    servers: int
    pace: float  # speed, times rate for an exponential
    key: Opaque
    changes: Array[Change]
    dependants: Array[Dependant]
    watchers: Array[Mask]
    gates: Array[Int32]  # that its firing may open or shut
    stops: bool  # its firing can change the stop condition
    aged: bool  # its first clocks start from the elapsed time
    first_row: Int32  # of its delays that are drawn ahead
    choice: Int32  # its number among the immediates and the clocks that tie
    word: Int32
    bit: int
    weight: Quantity
    samplers: Array[Sampler]
    rate: Quantity  # 1 if it is not exponential
    speed: Quantity
    guard: Quantity
    resets: Array[Change]
    variable_arcs: Array[VariableArcs]
    totals: Array[Change]
    terms: Array[Int32]
    charges: Array[Charge]
    restarts: Array[Int32]
    member: Int32  # its number among those behind gates
    pool: Int32
    elapsed: float


class Gate(Struct):
    """What a group of transitions asks of shared places, on which many transitions depend."""

    bounds: Array[Bound]
    words: Array[Mask]  # of the choices that it shuts; or else it has a list of waiting members
    first_waiting: Int32
    sensitive: bool  # members read a shared place's count, and not only whether the gate is open


class ChoiceWord(Struct):
    """Up to 64 transitions of one rank that can be chosen. Higher ranks come first."""

    first: Int32  # the number of its first choice
    end: Int32  # the first word of a lower rank
    rivals: int  # the later words of its rank, as bits of the summary word that it is in
    spills: bool  # there are more in the next summary word
    even: int  # a bit for each of its choices that has the commonest fixed weight


class Watcher(Struct):
    """An expression followed through time: a measure, or a part of the rate of a cost."""

    value: Quantity
    kind: Int8
    number: Int32  # of the measure or the cost
    row: Int32  # of a real measure's samples
    discount: Int32
    initial: float  # a whole measure's statistics are taken about this


class Discount(Struct):
    rate: Quantity
    cost: int  # the first that has this rate


# State


class Clock(Struct):
    speed: float  # 0 while it is paused
    work: float  # left when the speed last changed; NONE if there is no clock
    due: float
    error: float  # what rounding took from `due`, so that sums of fixed delays do not drift
    # The same care for the work, which is counted from the last change of speed.
    work_error: float
    since: float  # on a calendar, the last tick
    since_error: float
    draws: int  # that its transition has taken from its stream


class Server(Struct):
    """One of several clocks of a transition. Links are positions in its pool."""

    clock: Clock
    turn: int  # greater for a newer one
    older: Int32
    newer: Int32
    position: Int32  # in the heap
    entry: Int32  # the server that is at this position in the heap


class Pool(Struct):
    """The clocks of a transition that has several servers."""

    servers: Buffer[Server]
    wanted: int  # more than there are, while it waits for room
    transition: Int32
    running: Int32
    used: Int32
    newest: Int32
    paused: Int32
    free: Int32
    ties: bool


class GateState(Struct):
    open: bool
    waiting: Int32  # members that their other places allow


class WordSum(Struct):
    """The weight of a word of choices, which holds while the same bits are offered."""

    bits: int
    weight: float


class Reading(Struct):
    """A watcher's value, and since when it has had it."""

    value: float
    since: float
    point: int  # the first grid point that has yet to get the value


class Discounting(Struct):
    log_rate: float  # log(1 + discount rate)
    time: float
    factor: float  # at that time


# Statistics


class Cell(Struct):
    """A column's change at one grid point, summed over runs. Squares are about its start."""

    total: float
    squares: float


class Extremes(Struct):
    least: float
    most: float


class Record(Struct):
    """An entry of a trace: a change of one place, or the firing that made those before it."""

    time: float
    transition: Int32
    place: Int32
    before: int  # for a firing, its run
    after: int


class Machine(Struct):
    """The root of a block of memory: tables, this record, a run's state, and what is kept."""

    # The net
    transitions: Array[Transition]
    timed: Array[Int32]  # the transition of each timer
    choosable: Array[Int32]  # and of each choice
    words: Array[ChoiceWord]
    gates: Array[Gate]
    starters: Array[Int32]  # transitions that the initial marking may enable
    resampled: Array[Int32]
    draws: Array[Draw]
    terms: Array[Term]
    watchers: Array[Watcher]
    discounts: Array[Discount]
    stop: Quantity
    powers: Array[float]
    segments: Buffer[Segment]
    guides: Buffer[Int32]
    initial_state: Kept[int]
    traced: Fixed
    rows_across_runs: Fixed  # of each transition whose delays are drawn ahead
    timer_bits: Fixed  # of a key in the queue
    queue_depth: Fixed  # 0 if the keys are scanned
    first_leaf: Fixed
    first_measure: Fixed  # of the columns; see `Columns`
    first_firings: Fixed
    first_cost: Fixed

    # The job
    seed_key: int
    first_run: int
    end_run: int
    horizon: float
    last_time: float  # the horizon, with tolerance
    holds: bool  # the kernel returns at the horizon, and leaves the run open
    pause_at: int  # the kernel returns when `fired` reaches this; another thread may set it to 0
    forced: int  # the transition for `force`
    status: int
    culprit: int
    detail: int
    value: float
    stack: Kept[float]
    pending: Kept[int]  # the tokens that variable arcs will leave
    close: Kept[Int32]  # the timers of a close race
    close_count: int
    survivals: Kept[float]

    # Statistics of a block of runs
    grid: Buffer[float]  # with tolerance, and ending in infinity
    grid_guide: Buffer[Int32]  # a point at or before each of some evenly spaced times
    guide_scale: float
    cells: Buffer[Cell]
    samples: Buffer[float]  # for each real measure: shifts, sums and squares at each grid point
    most_tokens: Buffer[int]
    extremes: Buffer[Extremes]
    tallies: Buffer[float]
    outcomes: Buffer[float]  # if it is not empty, each run's totals
    stop_times: Buffer[float]
    log: Buffer[Record]
    logged: int

    # The run. It is all of the block from here on.
    run: int
    run_key: int
    started: bool
    stopped: bool
    now: float
    now_error: float
    least_key: int  # in the queue; NONE until it is found again
    fired: int
    fired_before_now: int
    choices_drawn: int
    choice_draw: float  # for the next choice
    point: int  # the first grid point at or after now
    grid_time: float  # of that point
    first_cell: int
    stale_count: int
    state: Kept[int]  # the words of every State span
    tokens: State[int]
    totals: State[float]  # a number for each column
    clocks: State[Clock]
    enabled: State[bool]  # for each timer
    queue: State[int]
    offered: State[int]  # a bit for each choice that is enabled
    occupied: State[int]  # a bit for each of those words that is not 0
    open: State[int]  # and for each that no gate shuts
    gate_states: State[GateState]
    positions: State[Int32]  # of each member in its gate's list
    term_values: State[int]
    readings: State[Reading]
    stale: State[int]  # a bit for each watcher that a firing may have changed
    stale_words: State[Int32]
    discounting: State[Discounting]
    parameters: Kept[float]
    weights: Kept[float]  # of each choice
    word_sums: Kept[WordSum]
    waiting: Kept[Int32]
    run_keys: Kept[int]  # of the runs that a row of delays serves
    ahead: Kept[float]  # rows of delays
    ahead_for: Kept[int]  # the first of the runs that a row serves
    pools: Kept[Pool]
