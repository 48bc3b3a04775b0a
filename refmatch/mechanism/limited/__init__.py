"""This is the mechanism under quotas, links and floors, in cases or in persons.

Whether the open parties can be completed is then an integer program. From the top down: `method`
runs the steps, `judge` decides each choice, and `plans` answers what a witness cannot, by
`relaxation`, `repair` and last `integers`. `easing` and `conflicts` deal with limits that cannot
be met, and `plain` is the reference.
"""
