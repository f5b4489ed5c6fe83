"""Firing delays: the two kinds of timing rule, and the distributions."""
