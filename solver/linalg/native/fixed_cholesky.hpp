// Cholesky's factorisation in fixed point, and the basis in which X and Y are one diagonal matrix.
#pragma once

#include <optional>

#include "fixed.hpp"

namespace sixpoint {

// The processes that share one matrix. Its strips of columns, the panels, go to them in turn.
struct Ranks {
    int rank = 0, size = 1;
    // Replaces these whole numbers by their sums over all ranks.
    std::function<void(double*, std::size_t)> add_up;

    bool owns(int strip) const { return strip % size == rank; }
    // This rank's items, of one for each column.
    std::vector<int> own(const std::vector<int>& all) const;
};

// a = L·Lᵀ, and W·a·Wᵀ is 1 to about the `accuracy` that was asked for, in bits.
struct FixedCholesky {
    Fixed factor, inverse;       // L and Wᵀ
    int log_condition;           // the bits by which W·a·Wᵀ magnifies an error on the grid of a
    std::vector<double> pivots;  // log₂ of L's diagonal
};

// Nothing if a symmetric matrix is not positive definite, or too ill-conditioned for `digits`.
// The errors of a fixed-point matrix are taken to lie on the grid of its rows, on both sides.
// Its rows are eliminated from the last to the first, and no factor is returned.
// Of a matrix of numbers, only the lower triangle is read.
std::optional<FixedCholesky> factorised(const Fixed& a, int digits, int accuracy);
std::optional<FixedCholesky> factorised(View a, int digits, int accuracy, bool with_factor = false);
// From this rank's columns of the upper triangle, and the least e with diagonal entries below 2^e.
// The rank gets the same columns of Wᵀ, and their log_condition. It may fail on one rank alone.
std::optional<FixedCholesky> factorised(const Fixed& columns, const Exponents& diagonal, int digits,
                                        int accuracy, const Ranks& ranks);

// The basis of Nesterov and Todd: T·X·Tᵀ = T⁻ᵀ·Y·T⁻¹ = 4^power·diag(eigenvalues), to about 14
// digits. T itself is exact.
struct ConeScaling {
    Fixed basis;  // Tᵀ
    std::vector<double> eigenvalues, pivots;
    int log_condition;  // as in `FixedCholesky`, for X
};

// Nothing unless the eigenvalues of XY/16^power are positive and near enough to each other, and X
// has a condition number below 2^most. `log_condition` is a guess.
std::optional<ConeScaling> scaling_of(View X, View Y, int power, int log_condition, int most);
// T·a·Tᵀ, to the accuracy of doubles.
Fixed scaled_primal(const ConeScaling& cone, View a);
// Tᵀ·a·T, with an error of 2^−accuracy·|a| as the cone sees it.
Fixed unscaled_dual(const ConeScaling& cone, View a, int accuracy);

}  // namespace sixpoint
