"""The mechanism with capacity in persons, where a family is never split.

Whether the open cases can be completed is then an integer program. From the top down: `method`
runs the steps, `witness` judges each choice, and `plans` answers what a witness cannot, by
`prices`, `repair`, `branching` on `knapsacks`, and last `highs`. `plain` is the reference.
"""

# The most nodes that one search may visit, unless the settings say otherwise.
MAX_NODES = 5_000
