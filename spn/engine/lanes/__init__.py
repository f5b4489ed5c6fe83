"""The generated kernel: code written for one net, which advances a batch of runs in lockstep.

`structure` works out what is known of the net, and `writer` gives its source, which calls the rules
in the other modules. Running that source on `Lanes` writes LLVM code, which `compiling` compiles
and keeps. In each step every lane fires one transition, and masks stand in for branches.
"""
