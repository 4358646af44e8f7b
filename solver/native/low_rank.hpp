// Constraint matrices that are short sums of outer products of given vectors.
#pragma once

#include <array>
#include <vector>

#include "matrix.hpp"

namespace sixpoint {

// The shape of one block of constraints: A_p = Σ over its terms (cone, a, b) of
// (v_a·v_bᵀ + v_b·v_aᵀ)/2, where v_a is column a of that cone's matrix of vectors V.
// Each method takes one matrix per cone; those of vectors must be indexed.
class LowRankPattern {
public:
    using Term = std::array<int, 3>;

    LowRankPattern(int cones, const std::vector<std::vector<Term>>& constraints);

    int cones() const { return static_cast<int>(cones_.size()); }
    int size() const { return static_cast<int>(halved_.size()); }
    int columns_needed(int cone) const { return static_cast<int>(cones_[cone].by_column.size()); }

    // Tr(A_p·Z), for symmetric Z.
    Matrix apply(const Matrix* vectors, const Matrix* z) const;
    // Σ x_p·A_p.
    void adjoint(Matrix* out, const Matrix* vectors, View x) const;
    // Tr(A_p·L·A_q·R), for symmetric L and R.
    Matrix schur(const Matrix* vectors, const Matrix* left, const Matrix* right) const;

private:
    using Pairs = std::vector<std::pair<int, int>>;
    struct Cone {
        std::vector<Pairs> terms;      // by constraint: (a, b)
        std::vector<Pairs> ordered;    // by constraint: A_p = Σ v_a·v_bᵀ, halved if halved_[p]
        std::vector<Pairs> by_column;  // by b: (constraint, a)
    };

    void add_schur_terms(View out, int first, int end, const Matrix* vectors, const Matrix* left,
                         const Matrix* right) const;

    std::vector<Cone> cones_;
    std::vector<int> halved_;
};

}  // namespace sixpoint
