"""A cosine and a sine that vectorise, as those of an optimising Fortran compiler do."""

from math import factorial, pi

import numpy as np

from hsdla.kernels.jit import inlined

# Taylor series of cos(πx) and sin(πx)/x in x², highest power first: exact to rounding for |x| ≤ ½.
_TERMS = 11
_COSINE, _SINE = (
    np.array(
        [(-1) ** n * pi ** (2 * n + odd) / factorial(2 * n + odd) for n in range(_TERMS)][::-1]
    )
    for odd in (0, 1)
)


@inlined
def cosine_and_sine(turns: float) -> tuple[float, float]:
    """Of 2π times `turns`, from those of half that angle."""
    x = turns - np.rint(turns)
    cos, sin = _COSINE[0], _SINE[0]
    for n in range(1, _TERMS):
        cos, sin = cos * (x * x) + _COSINE[n], sin * (x * x) + _SINE[n]
    sin *= x
    return cos * cos - sin * sin, 2 * cos * sin
