"""From Python to machine code, by the LLVM that numba ships with. It knows nothing of nets.

`language` says what a routine may contain, and `structs` declares the records that it works on.
`translator` walks a routine's source, with `known` for its numbers and `references` for its
records. `modules` makes LLVM functions of routines, and `native` compiles, keeps and links them.
`numba_loop` and `jit` give the same routines to numba instead.

`values` and `flow` write the instructions themselves, for the translator and for the lanes.
`primitives`, `operators` and `elementary` are operations that are written directly with them.
"""
