"""FLEUR v26, the code that the paper timed, in its own loop order and storage:

spherical   for each column, for each type: a cosine and a sine per element and atom,
            then one pass over the column of H and S for each l
dense       for each atom, for each L': one row of T [A; B], then a rank-2 update of all of H

So H passes through memory (lnonsph + 1)² times per atom. Each thread does what one MPI rank of
v26 does: it keeps its own columns, packed, and repeats the work that is linear in N_G.
"""

from hsdla.variants.legendre_v26.variant import LegendreV26

__all__ = ["LegendreV26"]
