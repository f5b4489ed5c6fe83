"""One file a method. Each gives the logarithm of the probability of every history."""
