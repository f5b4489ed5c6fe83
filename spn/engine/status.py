"""Why a kernel has returned. `faults` puts each fault into words."""

# From BAD_RATE on, they are faults
RUNNING, FINISHED, NEEDS_ROOM, STALLED = range(4)
BAD_RATE, BAD_SPEED, BAD_WEIGHT, BAD_GUARD, BAD_ARC, BAD_DELAY, BAD_ELAPSED = range(4, 11)
BAD_SERVERS, BAD_PARAMETER, BAD_MEASURE, BAD_COST, BAD_STOP, OVERFLOW = range(11, 17)
BAD_CHANCE, BAD_CHANCES, LONG_LINE, IDLE = range(17, 21)
# Machine.detail of BAD_COST, where it is not a transition
PER_TIME, DISCOUNT = -1, -2
