// One block of low-rank constraints in the scalings of its cones, in fixed point.
#pragma once

#include "fixed_cholesky.hpp"
#include "low_rank.hpp"

namespace sixpoint {

// Â_p = T·A_p·Tᵀ. Their Gram matrix alone needs `log_condition` bits more than
// `accuracy`. The Â_p need half as many.
class ScaledBlock {
public:
    ScaledBlock() = default;
    ScaledBlock(std::shared_ptr<const LowRankPattern> pattern, const Matrix* vectors,
                const ConeScaling* scalings, int log_condition, int accuracy);

    // The sizes of the Â_p.
    const Exponents& grid() const { return grid_; }
    int digits() const { return digits_; }

    // Tr(Â_p·Z). All Z have one grid, on which the length of each row is below 1/2.
    Matrix apply(const Fixed* z, int limbs) const;
    // Σ x_p·Â_p.
    void adjoint(Fixed* out, View x) const;
    // Tr(Â_p·Â_q).
    Fixed schur() const;

private:
    void add_schur_terms(const Fixed& sums, int first, int end,
                         const std::vector<int>& order) const;

    std::shared_ptr<const LowRankPattern> pattern_;
    std::vector<Fixed> columns_, rows_;  // T·V and its transpose; each vector is shorter than 1/2
    Exponents grid_;
    int digits_ = 0, half_digits_ = 0, most_pairs_ = 0;
    double cost_of_cone_ = 0;
};

}  // namespace sixpoint
