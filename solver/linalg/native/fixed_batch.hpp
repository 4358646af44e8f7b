// Lists of fixed-point matrices, spread over threads. fixed.py documents them.
#pragma once

#include "batch.hpp"
#include "scaled.hpp"

namespace sixpoint {

struct InverseCholesky;

struct FixedBatch {
    List<Fixed> items;

    static FixedBatch of_doubles(const Squares& a, int power, int bits, const Indices& groups);
    Squares doubles(int power) const;
    Batch exact(int bits) const;
    Batch times(const Batch& vectors) const;
    Batch transposed_times(const Batch& vectors) const;
    FixedBatch cross(const Batch& right, const Indices& bits, int kept_bits) const;
    FixedBatch congruent(const FixedBatch& middle) const;
    FixedBatch congruent_numbers(const Batch& middle) const;
};

// A log_condition of −1 marks a matrix that could not be factorised.
struct InverseCholesky {
    FixedBatch transposed;
    Indices log_conditions;
    std::vector<std::vector<double>> pivots;

    static InverseCholesky of_fixed(const FixedBatch& a, const Indices& log_conditions,
                                    int accuracy);
    static InverseCholesky of_numbers(const Batch& a, const Indices& log_conditions, int accuracy);
};

struct Scaling {
    List<ConeScaling> items;

    static std::optional<Scaling> of(const Batch& X, const Batch& Y, int power,
                                     const Indices& log_conditions);
    Indices log_conditions() const;
    std::vector<std::vector<double>> pivots() const;
    Squares eigenvalues() const;
    Squares into(const Batch& a, int power) const;
    Batch out_of(const Batch& a, int accuracy) const;
};

class ScaledBlocks {
public:
    ScaledBlocks(const LowRankBlocks& blocks, const Scaling& scaling, const Indices& log_conditions,
                 int accuracy);
    Batch apply(const FixedBatch& z, int bits) const;
    FixedBatch adjoint(const Batch& x) const;
    FixedBatch schur() const;
    std::vector<Exponents> grids() const;
    FixedBatch aligned(const Batch& a, const std::vector<Exponents>& grids) const;

private:
    List<ScaledBlock> blocks_;
    Indices first_cone_, cone_sizes_;  // the first has one more entry, for the end
    std::vector<double> costs_;
};

}  // namespace sixpoint
