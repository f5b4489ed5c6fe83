"""The table kernel: one compiled loop that runs any net given as records.

Every function takes the `Machine`, `m`. A transition is passed as its index, `t`.
"""
