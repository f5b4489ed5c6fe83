"""Exact answers: reachability, Markov and semi-Markov solvers, and structure."""
