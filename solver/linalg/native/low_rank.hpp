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
    using Pairs = std::vector<std::pair<int, int>>;
    struct Cone {
        std::vector<Pairs> terms;    // by constraint: (a, b)
        std::vector<Pairs> ordered;  // by constraint: A_p = Σ v_a·v_bᵀ, halved if is_halved(p)
        std::vector<Pairs> by_column, ordered_by_column;  // the same two, by b: (constraint, a)
        // By column. In one constraint all a are of one kind, and all b, so a kind can share a
        // scale.
        std::vector<int> kinds;
    };

    LowRankPattern(int cones, const std::vector<std::vector<Term>>& constraints);

    int cones() const { return static_cast<int>(cones_.size()); }
    int size() const { return static_cast<int>(halved_.size()); }
    int columns_needed(int cone) const { return static_cast<int>(cones_[cone].by_column.size()); }
    const Cone& cone(int index) const { return cones_[index]; }
    bool is_halved(int p) const { return halved_[p]; }
    int kinds() const { return kinds_; }
    // The most ordered terms that end in one column.
    int most_uses() const { return most_uses_; }

    // Tr(A_p·Z), for symmetric Z.
    Matrix apply(const Matrix* vectors, const Matrix* z) const;
    // Σ x_p·A_p.
    void adjoint(Matrix* out, const Matrix* vectors, View x) const;
    // Tr(A_p·L·A_q·R), for symmetric L and R.
    Matrix schur(const Matrix* vectors, const Matrix* left, const Matrix* right) const;

private:
    void sort_into_kinds(const std::vector<std::vector<Term>>& constraints);
    void add_schur_terms(View out, int first, int end, const Matrix* vectors, const Matrix* left,
                         const Matrix* right) const;

    std::vector<Cone> cones_;
    std::vector<int> halved_;
    int kinds_ = 0, most_uses_ = 0;
};

}  // namespace sixpoint
