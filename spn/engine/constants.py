"""Numbers that stand for none, never and next to nothing, alike in every kernel."""

import sys

NONE = -1
LARGEST = sys.float_info.max  # a test against infinity would be compiled to slower code
LONGEST = 1e305  # a delay beyond any horizon, which still tells a clock from none
# A timed transition of weight 0 loses every tie, but must still fire when it has no rival.
LEAST_WEIGHT = 1e-290
# Weights are kept so scaled that no sum of them overflows, and yet none becomes 0.
WEIGHT_SCALE, LEAST_FLOAT = 2.0**-32, 5e-324

# A histogram's bin is the leading bits of a float, and narrower than 1% of its values.
BIN_SHIFT = 45
FIRST_BIN, WAIT_BINS = (1023 - 64) << 7, 128 << 7  # waits from 2**-64 to 2**64
