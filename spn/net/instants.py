"""When two times count as the same, for every kernel, solver and distribution."""

# Fixed times this close, relative to their size, are one instant.
TOLERANCE = 2.0**-44
