"""The g-constrained priority mechanism, on arrays alone.

`literal` is the definition. `methods` gives the same answers quickly, by one of two ways to judge
a choice in the loop of `priority`. With capacity in cases it is `fast`, whose compiled kernel reads
from the top down as `paths`, `completion`, `search` and `edges`. Otherwise it is `persons`.
"""
