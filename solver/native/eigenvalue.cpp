// The least eigenvalue in doubles. Written out, so that it is the same on every machine and
// needs no LAPACK: Householder reduction to a tridiagonal matrix, then Sturm bisection.
#include <algorithm>
#include <climits>
#include <cmath>

#include "matrix.hpp"

namespace sixpoint {
namespace {

// Leaves the tridiagonal matrix in the diagonal and the first subdiagonal of `a`.
void tridiagonalise(std::vector<double>& a, int n) {
    std::vector<double> v(n), w(n);
    for (int last = n - 1; last > 1; --last) {
        double* row = &a[static_cast<std::size_t>(last) * n];
        double square = 0;
        for (int i = 0; i < last; ++i) square += row[i] * row[i];
        if (square < 1e-200) continue;
        const double length = -std::copysign(std::sqrt(square), row[last - 1]);
        const double half_norm = square - length * row[last - 1];
        std::copy_n(row, last, v.begin());
        v[last - 1] -= length;
        row[last - 1] = length;
        double overlap = 0;
        for (int i = 0; i < last; ++i) {
            double sum = 0;
            for (int j = 0; j < last; ++j) sum += a[i * n + j] * v[j];
            w[i] = sum / half_norm;
            overlap += w[i] * v[i];
        }
        for (int i = 0; i < last; ++i) w[i] -= overlap / (2 * half_norm) * v[i];
        for (int i = 0; i < last; ++i)
            for (int j = 0; j < last; ++j) a[i * n + j] -= v[i] * w[j] + w[i] * v[j];
    }
}

bool exceeds(const std::vector<double>& tridiagonal, int n, double shift) {
    double pivot = 1;
    for (int i = 0; i < n; ++i) {
        const double below = i ? tridiagonal[i * n + i - 1] : 0;
        pivot = tridiagonal[i * n + i] - shift - below * below / pivot;
        if (pivot <= 0) return false;
    }
    return true;
}

}  // namespace

double least_eigenvalue(View a) {
    const int n = a.rows;
    if (n == 0) return HUGE_VAL;
    int top = INT_MIN;
    for (int i = 0; i < n; ++i)
        for (int j = 0; j <= i; ++j)
            if (a(i, j)[0]) top = std::max(top, bit_exponent(a(i, j), a.limbs));
    if (top == INT_MIN) return 0;
    std::vector<double> scaled(static_cast<std::size_t>(n) * n);
    for (int i = 0; i < n; ++i)
        for (int j = 0; j <= i; ++j)
            scaled[i * n + j] = scaled[j * n + i] = to_double(a(i, j), a.limbs, -top);
    tridiagonalise(scaled, n);
    double low = -n, high = n;
    for (int step = 0; step < 64; ++step) {
        const double middle = (low + high) / 2;
        (exceeds(scaled, n, middle) ? low : high) = middle;
    }
    return std::ldexp(low, top);
}

}  // namespace sixpoint
