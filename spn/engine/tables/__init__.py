"""A lowered model as the records that the rules read. Each file fills in one part of them.

`building` passes a `Draft` through the `add_...` functions of the others, and `memory` lays the
result out as one block. Their order matters: each may read the columns that those before it added.
"""
