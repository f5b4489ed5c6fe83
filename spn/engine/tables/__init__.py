"""A lowered model as the records that the rules read. Each file fills in one part of them."""
