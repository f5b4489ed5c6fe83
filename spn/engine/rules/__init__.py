"""The firing rules, each written once, in the language of `spn.engine.compiler.language`.

The table kernel, the code for one net and the search of markings are all compiled from them.
Every routine takes the `Machine`, `m`. A transition is passed as its index, `t`.

Start at `loop`. It finds what fires next, from `choices` or else the `queue`. Then `firing` moves
the tokens, and `scheduling` looks again at the transitions that depend on them.

`timetables`, `branches` and `waiting` serve schedules, `one_of` and waiting times.

A timer is a timed transition's number in the queue. A choice is the number of an immediate, or of a
transition whose clock can tie, among those that are chosen by weight.
"""
