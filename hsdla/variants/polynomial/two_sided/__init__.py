"""Each atom's β(K')ᵀ T' β(K) as a polynomial in c = (x' + x)/2 and h = (x' − x)/2:

    H[t', t] = Σ_ij g_i(x') g_j(x) Σ_α c^α C_ij,α(q)        q = G_t' − G_t
    C_ij,α(q) = Σ_a exp(−2πi q·x_a) Σ_γ P_a,ij[α, γ] h^γ

`coefficients` makes P, `sums` makes C, `evaluation` makes the elements, and `delivery` takes
them to their places. The spherical part rides along, as more rows of C.
"""
