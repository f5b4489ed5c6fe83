"""From Python to machine code, by the LLVM that numba ships with. It knows nothing of nets."""
