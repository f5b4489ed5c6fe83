"""Every size limit. docs/reference.md states them."""

NODES = 2_000_000  # places and transitions together
TOKENS = 2**53 - 1  # expressions are floats, which count exactly up to here
EXPRESSION_SIZE = 1_000_000  # operators and operands
EXPRESSION_DEPTH = 1_000
GRID_POINTS = 1_000_000
GRID_CELLS = 50_000_000  # grid points times places and measures
CLOCKS = 10_000_000  # running side by side in one transition
FIRINGS_AN_INSTANT = 10_000_000
TRACE_EVENTS = 10_000_000
TABLE_SEGMENTS = 2_000_000
MARKINGS = 5_000_000  # by default
MARKING_CELLS = 160_000_000  # markings times places and transitions, by default
SEMI_MARKOV_MARKINGS = 20_000  # by default
LATTICE_STEPS = 2_500_000
LATTICE_CELLS = 20_000_000  # steps times states
EXPORTED_EDGES = 5_000_000
FILE_BYTES = 250_000_000  # of a net, a result or a fit
XML_DEPTH = 200
RECORD_BYTES = 100_000_000
RECORD_ROWS = 2_000_000
RECORD_CELLS = 100_000_000  # rows times columns
CONDITIONS = 60  # the bits of a mask
FITTED_MARKINGS = 500  # for an exact likelihood
VARIANTS = 20  # of a comparison, which keeps every pair
POINTS = 100_000  # of a sweep
LEVELS = 30  # of a covariate, or groups
