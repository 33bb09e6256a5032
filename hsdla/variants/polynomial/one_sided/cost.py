"""What the one-sided form costs, in time and in memory."""

from math import comb

from hsdla.kernels.columns import Columns
from hsdla.kernels.simd import STRIP
from hsdla.kernels.work import Work
from hsdla.lapw.sizes import SpeciesSizes
from hsdla.variants.polynomial.horner import ROW
from hsdla.variants.polynomial.one_sided.route import ATOMS_PER_PASS
from hsdla.variants.polynomial.shape import Shape

# Fitted: each kernel's rate over the micro-kernel's.
PRODUCT_EFFICIENCY = 0.55
HORNER_EFFICIENCY = 0.5
# Fitted, in FLOPs of the micro-kernel: what takes time without arithmetic.
PER_SPECIES = 1.6e8
PER_ELEMENT_AND_PASS = 200
# Of p's entries, about this share differs from zero in a cell with right angles.
SPARSITY = 0.07


def _coefficients(lnonsph: int, variables: int) -> int:
    return comb(lnonsph + variables, variables) + comb(lnonsph + 1 + variables, variables)


def work(species: SpeciesSizes, shape: Shape, columns: Columns) -> Work:
    n, lnonsph, count = species.n_dense, species.lnonsph, species.atoms * columns.count
    multiplying = 2 * n * n * (1 if species.real_potential else 2)
    products = count * (multiplying + 4 * SPARSITY * n * _coefficients(lnonsph, 3))
    shared = _coefficients(lnonsph, 3) * shape.planes + _coefficients(lnonsph, 2) * shape.lines
    horner = 4 * (
        count * shared + species.atoms * columns.elements * (_coefficients(lnonsph, 1) + 2)
    )
    visits = columns.elements * -(-species.atoms // ATOMS_PER_PASS)
    duration = products / PRODUCT_EFFICIENCY + horner / HORNER_EFFICIENCY
    duration += PER_ELEMENT_AND_PASS * visits + PER_SPECIES
    return Work(products + horner, "tile", (products + horner) / duration, 32 * visits)


def memory(species: SpeciesSizes, n_g: int, threads: int) -> int:
    n, atoms = species.n_dense, min(species.atoms, ATOMS_PER_PASS)
    per_thread = 8 * (ROW + 1) * n_g + 16 * STRIP * atoms * _coefficients(species.lnonsph, 3)
    return 8 * n * n_g + 16 * atoms * (n * n + n_g) + threads * per_thread
