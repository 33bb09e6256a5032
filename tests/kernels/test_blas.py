"""The BLAS binding."""

import numpy as np
import pytest
from support import direct_sum, error

import hsdla
from hsdla.kernels import blas


def test_blas_works_in_place_on_row_blocks():
    rng = np.random.default_rng(0)
    stack = np.asfortranarray(rng.standard_normal((9, 8)).view(complex))
    out = np.zeros((7, 4), complex, order="F")
    blas.herk(stack[2:6], out=out[1:5])
    assert np.allclose(out[1:5], np.tril(stack[2:6].conj().T @ stack[2:6]))
    assert not out[[0, 5, 6]].any()
    with pytest.raises(ValueError, match="by column"):
        blas.herk(np.ascontiguousarray(stack), out=out[1:5])


@pytest.mark.parametrize(
    ("name", "routines"),
    [
        ("hsdla", {"zherk", "zher2k", "zgemm", "zhemm", "ztrmm"}),
        ("per-atom", {"zherk", "zher2k", "zgemm", "zhemm", "ztrmm"}),
        ("split", {"zherk", "zgemm", "ztrmm"}),
    ],
)
def test_no_call_passes_the_largest_order(monkeypatch, name, routines):
    problem, call, orders = hsdla.load("nacl-8", kmax=2.2, lmax=3, lnonsph=2), blas._call, {}

    def record(routine, *arguments):
        if routine != "zpotrf":
            orders[routine] = max(orders.get(routine, 0), *arguments[-1].shape)
        call(routine, *arguments)

    monkeypatch.setattr(blas, "_call", record)
    monkeypatch.setattr(blas, "LARGEST_ORDER", 50)
    built = hsdla.build(problem, name, threads=2, lower=True)
    assert problem.n_g > 200
    assert (set(orders), max(orders.values()) <= 50) == (routines, True)
    assert error(np.array(built), np.tril(direct_sum(problem))) < 1e-13


def test_a_piece_fits_the_buffer_of_openblas():
    """Of two threads, the first gets 1/√2 of a triangle's columns, up to 256 rows deep."""
    assert 16 * 256 * blas.LARGEST_ORDER / np.sqrt(2) < 32 * 2**20
