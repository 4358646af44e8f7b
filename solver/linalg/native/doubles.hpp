// Square matrices of doubles. The algorithms are written out, so that they give the same bits on
// every machine and need no LAPACK.
#pragma once

#include <optional>
#include <vector>

#include "matrix.hpp"

namespace sixpoint {

struct Square {
    int size;
    std::vector<double> entries;

    explicit Square(int n = 0) : size(n), entries(static_cast<std::size_t>(n) * n) {}
    double* operator[](int row) { return entries.data() + static_cast<std::size_t>(row) * size; }
    const double* operator[](int row) const {
        return entries.data() + static_cast<std::size_t>(row) * size;
    }
};

// a·2^power, from the lower triangle of a symmetric a.
Square rounded(View a, int power);

// (a·b + b·a)/2, for symmetric a and b.
Square symmetric_product(const Square& a, const Square& b);
// D^(−1/2)·a·D^(−1/2), for a diagonal D.
Square relative(Square a, const Square& diagonal);
// Whether every eigenvalue exceeds `bound` by far more than rounding.
bool is_clearly_above(Square a, double bound);
// The eigenvalues, unless an entry is out of range. The rows of `a` become the eigenvectors.
std::optional<std::vector<double>> diagonalise(Square& a);
// To about 1e-15 of the norm; -infinity if an entry is not finite.
double least_eigenvalue(Square a);
// What must be added to a to raise its eigenvalues to `low`, and lower them towards `high` by at
// most `high`.
Square shortfall(Square a, double low, double high);

}  // namespace sixpoint
