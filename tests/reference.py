"""A slow, obvious simulator, written from the firing rules alone: the oracle for the kernels.

It shares nothing with spn. A net is a `Spec`, which `tests.properties.building` can also declare
as an `spn.Net`. Every transition is looked at again after every firing, and time is a `Fraction`,
so a tie is plain equality.

An expression is a number, the name of a place or parameter, or a tuple (operator, *operands).
The time is NOW, and a schedule is ("schedule", period, times, *values).
"""

import math
import operator
from dataclasses import dataclass, field
from fractions import Fraction

MOST_EVENTS = 400
NOW = "@now"

OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda a, b: Fraction(a) / Fraction(b),
    "//": operator.floordiv,
    "%": operator.mod,
    "**": operator.pow,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "&": lambda a, b: bool(a and b),
    "|": lambda a, b: bool(a or b),
    "~": operator.not_,
    "negative": operator.neg,
    "sum": lambda *terms: sum(terms),
    "where": lambda condition, a, b: a if condition else b,
    "minimum": min,
    "maximum": max,
    "floor": math.floor,
    "ceil": math.ceil,
    "exp": math.exp,
    "log": math.log,
    "sqrt": math.sqrt,
    "lookup": lambda index, *values: values[int(index)],
}

SAMPLERS = {
    "Deterministic": lambda rng, delay: delay,
    "Exponential": lambda rng, rate: rng.expovariate(rate),
    "Weibull": lambda rng, scale, shape, location=0: location + rng.weibullvariate(scale, shape),
    "Rayleigh": lambda rng, scale: rng.weibullvariate(scale, 2),
    "Lognormal": lambda rng, mu, sigma: rng.lognormvariate(mu, sigma),
    "Normal": lambda rng, mean, sd: rng.normalvariate(mean, sd),
    "Gumbel": lambda rng, location, scale: location + scale * math.log(rng.expovariate(1)),
    "Gamma": lambda rng, shape, scale: rng.gammavariate(shape, scale),
    "Scipy": lambda rng, shape, scale: scale * (rng.paretovariate(shape) - 1),  # stats.lomax
    "Quantile": lambda rng, low, high: low + (high - low) * max(rng.random(), rng.random()),
    "Erlang": lambda rng, stages, rate: sum(rng.expovariate(rate) for _ in range(stages)),
    "Uniform": lambda rng, low, high: rng.uniform(low, high),
    "Triangular": lambda rng, low, mode, high: rng.triangular(low, high, mode),
    "Beta": lambda rng, alpha, beta, high: high * rng.betavariate(alpha, beta),
}


class TooLongError(Exception):
    """The run has more events than this simulator has time for."""


@dataclass
class Law:
    """A delay: its name in spn and its arguments. `Empirical` and `Mixture` have weighted parts."""

    kind: str
    arguments: dict = field(default_factory=dict)
    parts: tuple = ()
    weights: tuple = ()


@dataclass
class Step:
    """A transition. Arcs map a place to a weight."""

    name: str
    law: Law
    inputs: dict = field(default_factory=dict)
    outputs: dict = field(default_factory=dict)
    reads: dict = field(default_factory=dict)
    inhibitors: dict = field(default_factory=dict)
    resets: dict = field(default_factory=dict)
    restarts: tuple = ()
    guard: object = None
    priority: int = 0
    weight: object = 1
    servers: float = 1
    memory: str = "enabling"
    speed: object = 1
    drops: str = "newest"
    branches: tuple = ()  # pairs of a chance and more outputs


@dataclass
class Cost:
    per_firing: dict = field(default_factory=dict)
    per_time: object = 0
    discount_rate: object = 0


@dataclass
class Spec:
    """A net and the arguments of its simulation. A parameter is a number or a `Law`."""

    tokens: dict
    steps: list
    until: object
    times: list
    capacities: dict = field(default_factory=dict)
    parameters: dict = field(default_factory=dict)
    measures: dict = field(default_factory=dict)
    costs: dict = field(default_factory=dict)
    elapsed: dict = field(default_factory=dict)
    stop: object = None
    waits: dict = field(default_factory=dict)  # the place of each waiting time
    timetables: tuple = ()  # the period and the times of each schedule


@dataclass
class History:
    """One run. An event is (time, transition, marking after)."""

    parameters: dict
    events: list = field(default_factory=list)
    stopped: object = None  # the time at which the stop condition held
    choices: int = 0  # firings at which more than one transition could have won
    states: list = field(default_factory=list)  # (time, state), after each firing or change
    paid: list = field(default_factory=list)  # (time, cost, amount)
    waits: dict = field(default_factory=dict)  # of the tokens that left each followed place


def evaluate(expression, state):
    """The value in a state, which maps places and parameters to numbers."""
    if isinstance(expression, str):
        return state[expression]
    if isinstance(expression, tuple) and expression[0] == "schedule":
        _, period, times, *values = expression
        time = state[NOW] % period if period else state[NOW]
        return evaluate(values[sum(start <= time for start in times) - 1], state)
    if isinstance(expression, tuple):
        return OPERATORS[expression[0]](*[evaluate(each, state) for each in expression[1:]])
    return expression


def draw(law, state, rng, truncated=True):
    if law.kind in ("Mixture", "Empirical"):
        weights = [evaluate(weight, state) for weight in law.weights]
    if law.kind == "Mixture":  # each part is truncated by itself
        return draw(rng.choices(law.parts, weights)[0], state, rng, truncated)
    arguments = {name: evaluate(value, state) for name, value in law.arguments.items()}
    while True:
        if law.kind == "Empirical":
            value = rng.choices(law.parts, weights)[0]
        else:
            value = SAMPLERS[law.kind](rng, **arguments)
        if value >= 0 or not truncated:
            return Fraction(value)


def next_change(spec, now):
    """The first time after now at which a schedule's step begins, or None."""
    later = [
        start + (period * (now // period + cycle) if period else 0)
        for period, times in spec.timetables
        for start in times
        for cycle in (0, 1)
    ]
    return min((time for time in later if time > now), default=None)


def possible_branches(step, state):
    """The extra outputs of each that has a chance, and those chances."""
    pairs = [(outputs, evaluate(chance, state)) for chance, outputs in step.branches or [(1, {})]]
    return tuple(zip(*(pair for pair in pairs if pair[1]), strict=True))


def changes(step, state, branch):
    """The tokens after a firing, for the places that it touches."""
    after = {place: state[place] - evaluate(n, state) for place, n in step.inputs.items()}
    for place, n in step.resets.items():
        after[place] = evaluate(n, state)
    for place, n in (*step.outputs.items(), *branch.items()):
        after[place] = after.get(place, state[place]) + evaluate(n, state)
    return after


def is_enabled(step, state, capacities):
    for arcs in (step.inputs, step.reads):
        for place, n in arcs.items():
            if state[place] < evaluate(n, state):
                return False
    for place, n in step.inhibitors.items():
        if state[place] >= evaluate(n, state):
            return False
    if step.guard is not None and not evaluate(step.guard, state):
        return False
    if step.law.kind == "Immediate" and evaluate(step.weight, state) == 0:
        return False
    return all(
        n <= capacities.get(place, n)
        for branch in possible_branches(step, state)[0]
        for place, n in changes(step, state, branch).items()
    )


def busy_servers(step, state):
    weights = {place: evaluate(n, state) for place, n in step.inputs.items()}
    return min(
        [evaluate(step.servers, state), *(state[place] // n for place, n in weights.items() if n)]
    )


class Clocks:
    """The work left on each clock of a timed transition, oldest first."""

    def __init__(self, step, elapsed, rng):
        self.step, self.elapsed, self.rng = step, elapsed, rng
        self.running, self.paused, self.speed = [], [], 0

    def update(self, enabled, state, now):
        step = self.step
        wanted = busy_servers(step, state) if enabled else 0
        while len(self.running) > wanted:
            dropped = self.running.pop(self.to_drop() if wanted else -1)
            if step.memory == "age":
                self.paused.append(dropped)
        while len(self.running) < wanted:
            self.running.append(self.paused.pop() if self.paused else self.new_work(state))
        if wanted:
            self.elapsed = None
            self.speed = evaluate(step.speed, state)
            if step.law.kind == "Exponential":
                self.speed *= evaluate(step.law.arguments["rate"], state)

    def to_drop(self):
        if self.step.drops == "random":
            return self.rng.randrange(len(self.running))
        return 0 if self.step.drops == "oldest" else -1

    def rank(self):
        """How many clocks are older than the one that has run out."""
        return self.running.index(0)

    def new_work(self, state):
        if self.step.law.kind == "Exponential":
            return Fraction(self.rng.expovariate(1))
        if self.elapsed is None:
            return draw(self.step.law, state, self.rng)
        while (delay := draw(self.step.law, state, self.rng)) <= self.elapsed:
            pass
        return delay - self.elapsed

    def wait(self, now):
        """The time to the next firing, or None."""
        return min(self.running) / self.speed if self.running and self.speed else None

    def advance(self, duration):
        if self.running:
            done = duration * self.speed
            self.running = [work - done for work in self.running]

    def fire(self, now):
        self.running.remove(0)  # of several that are due, the oldest

    def discard(self):
        self.running, self.paused = [], []


class Calendar:
    """The next tick of a periodic transition."""

    def __init__(self, step):
        self.step, self.tick, self.last = step, None, 0

    def update(self, enabled, state, now):
        if not enabled:
            self.tick = None
        elif self.tick is None:
            period = evaluate(self.step.law.arguments["period"], state)
            self.tick = Fraction(evaluate(self.step.law.arguments["offset"], state))
            while self.tick < now or self.tick <= self.last:
                self.tick += period

    def wait(self, now):
        return None if self.tick is None else self.tick - now

    def advance(self, duration):
        pass

    def rank(self):
        return 0

    def fire(self, now):
        self.tick, self.last = None, now

    def discard(self):
        self.tick = None


def contenders(steps, state):
    """Those of the steps that may win a conflict, and their weights."""
    top = max(step.priority for step in steps)
    steps = [step for step in steps if step.priority == top]
    weighty = [step for step in steps if evaluate(step.weight, state)]
    if not weighty:
        return steps, [1] * len(steps)
    return weighty, [evaluate(step.weight, state) for step in weighty]


def move_line(entered, step, place, rank, before, after):
    """Update the times at which a place's tokens entered. Returns the waits of those that left."""
    taken = int(evaluate(step.inputs.get(place, 0), before))
    leaving = slice(None) if place in step.resets else slice(rank * taken, (rank + 1) * taken)
    waits = [before[NOW] - time for time in entered[leaving]]
    del entered[leaving]
    entered += [before[NOW]] * (int(after[place]) - len(entered))
    return waits


def payments(spec, step, state, rng):
    for name, cost in spec.costs.items():
        if isinstance(amount := cost.per_firing.get(step.name, 0), Law):
            amount = draw(amount, state, rng, truncated=False)
        yield state[NOW], name, evaluate(amount, state)


def run(spec, rng, script=None):
    """One run, as a `History`.

    `script` iterates over the names of the transitions that fired in another simulator. Wherever
    the rules allow its choice, this run makes it too.
    """
    parameters = {}
    for name, value in spec.parameters.items():
        drawn = isinstance(value, Law)
        parameters[name] = draw(value, parameters, rng, truncated=False) if drawn else value
    tokens = {place: evaluate(n, parameters) for place, n in spec.tokens.items()}
    capacities = {place: evaluate(n, parameters) for place, n in spec.capacities.items()}
    history, now = History(parameters), Fraction(0)
    history.states.append((now, state := tokens | parameters | {NOW: now}))
    lines = {place: [now] * int(tokens[place]) for place in spec.waits.values()}
    history.waits = {place: [] for place in lines}
    immediates = [step for step in spec.steps if step.law.kind == "Immediate"]
    timers = {
        step.name: Calendar(step)
        if step.law.kind == "Periodic"
        else Clocks(step, spec.elapsed.get(step.name), rng)
        for step in spec.steps
        if step.law.kind != "Immediate"
    }
    while spec.stop is None or not evaluate(spec.stop, state):
        for timer in timers.values():
            timer.update(is_enabled(timer.step, state, capacities), state, now)
        ready = [step for step in immediates if is_enabled(step, state, capacities)]
        if not ready:
            waits = [(timer, timer.wait(now)) for timer in timers.values()]
            least = min((wait for _, wait in waits if wait is not None), default=None)
            change = next_change(spec, now)
            changing = change is not None and (least is None or change <= now + least)
            least = change - now if changing else least
            if least is None or now + least > spec.until:
                return history
            now += least
            state = state | {NOW: now}
            for timer in timers.values():
                timer.advance(least)
            if changing:
                history.states.append((now, state))
                continue
            ready = [timer.step for timer, wait in waits if wait == least]
        rivals, weights = contenders(ready, state)
        history.choices += len(rivals) > 1
        (winner,) = rng.choices(rivals, weights)
        if script is not None:
            wanted = next(script, None)
            winner = next((step for step in rivals if step.name == wanted), winner)
        if len(history.events) == MOST_EVENTS:
            raise TooLongError
        history.paid += payments(spec, winner, state, rng)
        (branch,) = rng.choices(*possible_branches(winner, state)) if winner.branches else ({},)
        before, state = state, state | changes(winner, state, branch)
        rank = timers[winner.name].rank() if lines and winner.name in timers else 0
        for place, entered in lines.items():
            history.waits[place] += move_line(entered, winner, place, rank, before, state)
        history.states.append((now, state))
        history.events.append((now, winner.name, {place: state[place] for place in spec.tokens}))
        for name, timer in timers.items():
            if name == winner.name:
                timer.fire(now)
            if name in winner.restarts or timer.step.memory == "resample":
                timer.discard()
    history.stopped = now
    return history


def observe(spec, history):
    """Every quantity that a simulation reports for this run, keyed by its kind and name."""
    quantities = {place: place for place in spec.tokens} | spec.measures
    fired = [name for _, name, _ in history.events]
    starts, states = zip(*history.states, strict=True)
    ends = [*starts[1:], spec.until]
    stays = [(float(a), float(b), s) for a, b, s in zip(starts, ends, states, strict=True) if b > a]

    seen = {("firings", step.name): fired.count(step.name) for step in spec.steps}
    for point, time in enumerate(spec.times):
        state = states[sum(start <= time for start in starts) - 1]
        for name, expression in quantities.items():
            seen["mean", name, point] = evaluate(expression, state)
        if spec.stop is not None:
            seen["stopped", point] = history.stopped is not None and history.stopped <= time
    for name, expression in quantities.items():
        area = sum((end - start) * evaluate(expression, state) for start, end, state in stays)
        seen["time_average", name] = area / spec.until
    if spec.stop is not None:
        seen["restricted_time",] = spec.until if history.stopped is None else history.stopped

    for name, cost in spec.costs.items():
        growth, total = 1.0 + evaluate(cost.discount_rate, history.parameters), 0
        for time, _, amount in (each for each in history.paid if each[1] == name):
            total += amount * growth ** -float(time)
        for start, end, state in stays:
            if history.stopped is None or start < float(history.stopped):
                worth = end - start
                if growth != 1:
                    worth = (growth**-start - growth**-end) / math.log(growth)
                total += evaluate(cost.per_time, state) * worth
        seen["cost", name] = total
    for name, place in spec.waits.items():
        seen["waited", name], seen["departed", name] = (
            sum(history.waits[place]),
            len(history.waits[place]),
        )
    return {key: float(value) for key, value in seen.items()}
