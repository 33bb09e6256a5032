"""One real basis β per species, in which all that is left of an atom is T'_a and its phase:

    H[t', t] = Σ_a exp(2πi ΔG·x_a) · β(K')ᵀ T'_a β(K)        ΔG = G_t − G_t'

The sum over atoms is taken last (`by_term`) or first (`by_difference`, `spherical_tables`),
whichever the cost model finds cheaper. docs/structure-factor.md has the derivation.
"""

from hsdla.variants.structure_factor.variant import StructureFactor

__all__ = ["StructureFactor"]
