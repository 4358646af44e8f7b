#include "doubles.hpp"

#include <algorithm>
#include <climits>
#include <cmath>

namespace sixpoint {
namespace {

void add_multiple(double* __restrict to, const double* __restrict from, double factor, int count) {
    for (int i = 0; i < count; ++i) to[i] += factor * from[i];
}

Square times(const Square& a, const Square& b) {
    const int n = a.size;
    Square out(n);
    for (int i = 0; i < n; ++i) {
        double* __restrict row = out[i];
        int k = 0;
        for (; k + 4 <= n; k += 4) {
            const double *f = a[i] + k, f0 = f[0], f1 = f[1], f2 = f[2], f3 = f[3];
            if (!f0 && !f1 && !f2 && !f3) continue;
            const double *b0 = b[k], *b1 = b[k + 1], *b2 = b[k + 2], *b3 = b[k + 3];
            for (int j = 0; j < n; ++j)
                row[j] += (f0 * b0[j] + f1 * b1[j]) + (f2 * b2[j] + f3 * b3[j]);
        }
        for (; k < n; ++k) add_multiple(row, b[k], a[i][k], n);
    }
    return out;
}

Square negative(Square a) {
    for (double& x : a.entries) x = -x;
    return a;
}

Square symmetrised(Square a) {
    for (int i = 0; i < a.size; ++i)
        for (int j = 0; j < i; ++j) a[i][j] = a[j][i] = (a[i][j] + a[j][i]) / 2;
    return a;
}

// Householder's reduction. It leaves T in the diagonal and the first subdiagonal of `a`, and
// multiplies `basis`, if there is one, by Q from the left, where T = Q·a·Qᵀ.
void tridiagonalise(Square& a, Square* basis) {
    const int n = a.size;
    std::vector<double> v(n), w(n);
    for (int last = n - 1; last > 1; --last) {
        double* row = a[last];
        double square = 0;
        for (int i = 0; i < last; ++i) square += row[i] * row[i];
        if (square < 1e-200) continue;
        const double length = -std::copysign(std::sqrt(square), row[last - 1]);
        const double half_norm = square - length * row[last - 1];
        std::copy_n(row, last, v.begin());
        v[last - 1] -= length;
        row[last - 1] = length;
        const auto project = [&](const Square& rows, int count) {
            std::fill(w.begin(), w.end(), 0);
            for (int i = 0; i < last; ++i) add_multiple(w.data(), rows[i], v[i] / half_norm, count);
        };
        project(a, last);
        double overlap = 0;
        for (int i = 0; i < last; ++i) overlap += w[i] * v[i];
        add_multiple(w.data(), v.data(), -overlap / (2 * half_norm), last);
        for (int i = 0; i < last; ++i) {
            double* __restrict target = a[i];
            const double vi = v[i], wi = w[i];
            for (int j = 0; j < last; ++j) target[j] -= vi * w[j] + wi * v[j];
        }
        if (!basis) continue;
        project(*basis, n);
        for (int i = 0; i < last; ++i) add_multiple((*basis)[i], w.data(), -v[i], n);
    }
}

// Sturm's test: whether every eigenvalue exceeds `shift`.
bool exceeds(const Square& tridiagonal, double shift) {
    double pivot = 1;
    for (int i = 0; i < tridiagonal.size; ++i) {
        const double below = i ? tridiagonal[i][i - 1] : 0;
        pivot = tridiagonal[i][i] - shift - below * below / pivot;
        if (pivot <= 0) return false;
    }
    return true;
}

// The QL algorithm with implicit shifts. The rows of `basis` become the eigenvectors.
std::vector<double> eigenvalues(const Square& tridiagonal, Square& basis, double tolerance) {
    const int n = tridiagonal.size;
    std::vector<double> d(n), e(n);
    for (int i = 0; i < n; ++i)
        d[i] = tridiagonal[i][i], e[i] = i + 1 < n ? tridiagonal[i + 1][i] : 0;
    for (int first = 0, sweeps = 0; first < n && sweeps < 30 * n; ++sweeps) {
        int last = first;
        while (last + 1 < n && std::abs(e[last]) > tolerance) ++last;
        if (last == first) {
            ++first;
            continue;
        }
        double g = (d[first + 1] - d[first]) / (2 * e[first]), sine = 1, cosine = 1, moved = 0;
        g = d[last] - d[first] + e[first] / (g + std::copysign(std::sqrt(g * g + 1), g));
        for (int i = last - 1; i >= first; --i) {
            const double f = sine * e[i], b = cosine * e[i], length = std::sqrt(f * f + g * g);
            e[i + 1] = length, sine = f / length, cosine = g / length;
            g = d[i + 1] - moved;
            const double r = (d[i] - g) * sine + 2 * cosine * b;
            moved = sine * r, d[i + 1] = g + moved, g = cosine * r - b;
            double* __restrict upper = basis[i], * __restrict lower = basis[i + 1];
            for (int k = 0; k < n; ++k) {
                const double x = upper[k], y = lower[k];
                upper[k] = cosine * x - sine * y, lower[k] = sine * x + cosine * y;
            }
        }
        d[first] -= moved, e[first] = g, e[last] = 0;
    }
    return d;
}

std::vector<double> eigensystem(Square& a, double tolerance) {
    Square basis(a.size);
    for (int i = 0; i < a.size; ++i) basis[i][i] = 1;
    tridiagonalise(a, &basis);
    std::vector<double> values = eigenvalues(a, basis, tolerance);
    a = std::move(basis);
    return values;
}

double largest_entry(const Square& a) {
    double largest = 0;
    for (const double x : a.entries) {
        if (!std::isfinite(x)) return HUGE_VAL;
        largest = std::max(largest, std::abs(x));
    }
    return largest;
}

}  // namespace

Square rounded(View a, int power) {
    Square out(a.rows);
    for (int i = 0; i < a.rows; ++i)
        for (int j = 0; j <= i; ++j) out[i][j] = out[j][i] = to_double(a(i, j), a.limbs, power);
    return out;
}

Square symmetric_product(const Square& a, const Square& b) { return symmetrised(times(a, b)); }

Square relative(Square a, const Square& diagonal) {
    std::vector<double> scales(a.size);
    for (int i = 0; i < a.size; ++i) scales[i] = 1 / std::sqrt(diagonal[i][i]);
    for (int i = 0; i < a.size; ++i)
        for (int j = 0; j < a.size; ++j) a[i][j] *= scales[i] * scales[j];
    return a;
}

bool is_clearly_above(Square a, double bound) {
    const int n = a.size;
    const double shift = bound + 1e-10 * (largest_entry(a) + std::abs(bound));
    for (int i = 0; i < n; ++i) {
        const double pivot = a[i][i] - shift;
        if (!(pivot > 0)) return false;
        const double inverse = -1 / pivot;
        for (int j = i + 1; j < n; ++j) add_multiple(a[j] + j, a[i] + j, a[i][j] * inverse, n - j);
    }
    return true;
}

std::optional<std::vector<double>> diagonalise(Square& a) {
    const double largest = largest_entry(a);
    if (largest > 1e100) return std::nullopt;
    return eigensystem(a, 1e-16 * largest);
}

double least_eigenvalue(Square a) {
    if (!a.size) return HUGE_VAL;
    const double largest = largest_entry(a);
    if (largest == HUGE_VAL) return -HUGE_VAL;
    if (a.size == 1 || largest < 1e-290) return a.size == 1 ? a[0][0] : 0;
    int power;
    std::frexp(largest, &power);
    const double scale = std::ldexp(1.0, -power);
    for (double& x : a.entries) x *= scale;
    tridiagonalise(a, nullptr);
    double low = -a.size, high = a.size;
    for (int step = 0; step < 64; ++step) {
        const double middle = (low + high) / 2;
        (exceeds(a, middle) ? low : high) = middle;
    }
    return std::ldexp(low, power);
}

double least_eigenvalue(View a) {
    int top = INT_MIN;
    for (int i = 0; i < a.rows; ++i)
        for (int j = 0; j <= i; ++j)
            if (a(i, j)[0]) top = std::max(top, bit_exponent(a(i, j), a.limbs));
    if (top == INT_MIN) return a.rows ? 0 : HUGE_VAL;
    return std::ldexp(least_eigenvalue(rounded(a, -top)), top);
}

Square shortfall(Square a, double low, double high) {
    const int n = a.size;
    Square out(n);
    if (is_clearly_above(a, low) && is_clearly_above(negative(a), -high)) return out;
    const std::vector<double> values = eigensystem(a, 1e-4 * low + 1e-14 * largest_entry(a));
    for (int k = 0; k < n; ++k) {
        const double change = std::max(std::clamp(values[k], low, high) - values[k], -high);
        for (int i = 0; change && i < n; ++i) add_multiple(out[i], a[k], change * a[k][i], n);
    }
    return symmetrised(out);
}

}  // namespace sixpoint
