"""The maintenance nets as a SimPy user would write them. They share no code with the nets.

Each model is a function of a `World` and a horizon, and returns the answer of one run.
"""
