"""The firing rules, each written once, in the language of `spn.engine.compiler.language`.

The table kernel, the code for one net and the search of markings are all compiled from them.
Every routine takes the `Machine`, `m`. A transition is passed as its index, `t`.
"""
