"""For few atoms, only the row's β is a polynomial. With W = T'_a β(K) for a column,

    β(K')ᵀ W = g_0(x') Σ_μ w_0[μ] x'^μ + g_1(x') Σ_μ w_1[μ] x'^μ        w_i = p_i W

Along a line of the basis that is 2Λ + 3 coefficients, where β has 2 (Λ + 1)². Lanes hold
columns, so the elements come out in the problem's own order, and ranks exchange nothing.
"""
