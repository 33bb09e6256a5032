"""Run by every rank: builds distributed matrices, gathers them, and prints the errors."""

import json

import numpy as np
from mpi4py import MPI
from support import DATA, error

import hsdla

world, problem, errors = MPI.COMM_WORLD, hsdla.load(DATA / "fe2p.h5"), {}
cases = {name: (name, {}) for name in hsdla.VARIANTS}
cases["two-sided"] = ("polynomial", {"dense": "two-sided"})
cases["two-sided on threads"] = ("polynomial", {"dense": "two-sided", "threads": 2 + world.rank})
if world.rank == 0:
    # By default the call is not collective.
    hsdla.build_distributed(problem, dense="two-sided")
for case, (variant, options) in cases.items():
    part = hsdla.build_distributed(problem, variant, block=16, **options)
    _, _, rows, columns, _, block, _, _, leading = part.descriptor()
    gathered = np.zeros((2, rows, columns), complex)
    for rank, matrices in enumerate(world.allgather((part.H, part.S))):
        # ScaLAPACK's INDXL2G, from the descriptor alone.
        local = np.arange(matrices[0].shape[1])
        where = (local // block * world.size + rank) * block + local % block
        gathered[:, :, where] = matrices
    assert part.H.strides == (16, 16 * leading)
    assert part.H.shape[1] <= problem.n_g / world.size + block
    errors[case] = error(gathered, np.array(hsdla.build(problem, variant, 1, lower=True)))
if world.rank == 0:
    print(json.dumps(errors))
