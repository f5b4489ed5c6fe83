"""Work that takes many simulations: comparisons, sweeps, searches and the long run."""

END_OF_LIFE = "end_of_life"  # the measure whose first passage is a service life
COST = "cost"  # the total, where a net has several
