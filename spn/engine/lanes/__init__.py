"""The generated kernel: code written for one net, which advances a batch of runs in lockstep.

`writer` gives the net's own source, which calls the rules in `clocks`, `draws`, `choices` and
`observing`. Running that source on `Lanes` writes LLVM code, which `compiling` compiles and keeps.
In each step every lane fires one transition, and masks stand in for branches.
"""
