"""The layout of a run's state and statistics, and the `Machine` from which everything hangs."""

from __future__ import annotations

from spn.engine.compiler.structs import Array, Buffer, Fixed, Int32, Kept, State, Struct
from spn.engine.records import (
    ChoiceWord,
    Discount,
    Draw,
    Gate,
    Quantity,
    Segment,
    Term,
    Timetable,
    Transition,
    Watcher,
)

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
    oldest: Int32
    paused: Int32
    free: Int32
    ties: bool


class Arrival(Struct):
    """Tokens that one firing put in a place, and that are still there."""

    time: float
    tokens: int


class Line(Struct):
    """The tokens of a place whose waiting time is followed."""

    arrivals: Buffer[Arrival]
    wanted: int  # arrivals that it held when it was last full
    place: int
    first: int
    end: int
    tokens: int
    waited: float  # by the tokens that have left in this run
    departed: float


class Step(Struct):
    """Where a timetable has got to."""

    index: int
    cycle: int
    ends: float
    changed: bool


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


class Bin(Struct):
    count: float
    least: float
    most: float


class Stay(Struct):
    """What a line gave in one run."""

    waited: float
    departed: float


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
    reread: Array[Int32]  # those, and immediates whose weights read the time
    timetables: Array[Timetable]
    draws: Array[Draw]
    terms: Array[Term]
    watchers: Array[Watcher]
    discounts: Array[Discount]
    stop: Quantity
    listed: Array[float]  # powers of numbers, and the values of lookups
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
    course_count: Fixed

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
    fault_time: float
    fault_tokens: Kept[int]
    stack: Kept[float]
    pending: Kept[int]  # the tokens that variable arcs will leave
    chances: Kept[float]  # of the branches of the transition that is firing
    branch: int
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
    outcomes: Buffer[float]  # each run's totals, from one column on
    first_outcome: int
    outcome_count: int
    courses: Buffer[float]  # by run, kept measure and grid point
    stays: Buffer[Stay]
    wait_bins: Buffer[Bin]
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
    next_change: float  # of a schedule
    idle_changes: int  # since the last firing
    fired_before_change: int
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
    steps: State[Step]
    parameters: Kept[float]
    weights: Kept[float]  # of each choice
    word_sums: Kept[WordSum]
    waiting: Kept[Int32]
    run_keys: Kept[int]  # of the runs that a row of delays serves
    ahead: Kept[float]  # rows of delays
    ahead_for: Kept[int]  # the first of the runs that a row serves
    pools: Kept[Pool]
    lines: Kept[Line]
