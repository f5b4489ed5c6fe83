"""The layout of a net's tables, which no run changes. `tables` fills them in."""

from __future__ import annotations

from spn.engine.compiler.structs import Array, Int8, Int32, Opaque, Struct

# Transition.kind. A STEADY clock runs at speed 1 and never pauses, so it needs no count of work.
EXPONENTIAL, STEADY, PAUSABLE, SERVERS, PERIODIC, IMMEDIATE = range(6)
# Transition.source: how it gets a delay
SAMPLED, DRAWN_AHEAD, CONSTANT = range(3)
# Transition.drops
NEWEST, OLDEST, RANDOM = range(3)
# Instruction.code, where it is not an operator's
NOW, STEP, BRANCH, LISTED, NUMBER, WHOLE, TOKENS, DRAWN, POWER = range(-9, 0)
POWERS = 32  # that are listed for each base
# Sampler.family, where it is not a formula's
TABLE = -1
# Watcher.kind
WHOLE_MEASURE, REAL_MEASURE, COST_RATE, COURSE = range(4)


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
    samplers: Array[Sampler]  # if the amount is random
    key: Opaque


class Visit(Struct):
    """A transition's arcs on a place whose waiting time is followed."""

    line: Int32
    resets: bool
    taken: Quantity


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
    drops: Int8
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
    chances: Array[Quantity]  # of its branches
    visits: Array[Visit]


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
    """An expression followed through time: a measure, a part of a cost's rate, or a kept course."""

    value: Quantity
    kind: Int8
    number: Int32  # of the measure or the cost
    row: Int32  # of a real measure's samples, or of a course
    discount: Int32
    initial: float  # a whole measure's statistics are taken about this


class Discount(Struct):
    rate: Quantity
    cost: int  # the first that has this rate


class Timetable(Struct):
    """When the steps of some schedules begin, and what reads them."""

    times: Array[float]
    readers: Array[Int32]
    watchers: Array[Mask]
    period: float  # 0 if it has none
