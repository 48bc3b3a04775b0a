"""`make test` runs this first, or else each of its processes would compile the kernel at once."""

import numpy as np

from refmatch.mechanism import methods
from refmatch.mechanism.pacing import RULES
from refmatch.mechanism.sweep import sweep
from tests.support.problems import awkward_instance


def compile_kernel():
    rng = np.random.default_rng(0)
    for options in [{}, *[{"largest": 6}] * 20]:
        start = methods.start(awkward_instance(rng, 8, **options))
        required = start.best_total - abs(start.best_total) // 10
        for rule in RULES:
            methods.allocate(start, required, rule=rule)
            sweep(start, [required], [start.order], rule)


if __name__ == "__main__":
    compile_kernel()
