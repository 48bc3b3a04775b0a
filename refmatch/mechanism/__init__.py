"""The g-constrained priority mechanism, on arrays alone.

`literal` is the definition. `fast` gives the same answers from a compiled kernel, which reads
from the top down as `priority`, `completion`, and under that `search` and `edges`.
"""
