#include <complex.h>

/* out += left^H right, in the lower triangle. All matrices are stored by column. */
void add_product(int rows, int n, const double complex *left, const double complex *right,
                 double complex *out) {
    for (long t = 0; t < n; t++)
        for (long u = t; u < n; u++)
            for (long L = 0; L < rows; L++)
                out[u + t * n] += conj(left[L + u * rows]) * right[L + t * rows];
}
