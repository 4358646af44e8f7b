// Blocks that each have some columns of one wide matrix. columns.py documents them.
#pragma once

#include "fixed_batch.hpp"

namespace sixpoint {

class Columns {
public:
    Columns(std::vector<Indices> of_blocks, int count);

    Batch restricted(const Batch& vector) const;
    Batch summed(const Batch& parts) const;
    Exponents tops(const FixedBatch& parts) const;
    void align(FixedBatch& parts, const Exponents& tops) const;
    // `ranks.add_up` joins the ranks' blocks. A rank keeps the panels that `ranks` gives it.
    InverseCholesky factorised_gram(const FixedBatch& parts, const Exponents& tops,
                                    int log_condition, int accuracy, const Ranks& ranks) const;

private:
    void require_widths(const FixedBatch& parts) const;

    std::vector<Indices> of_blocks_;
    std::vector<Indices> alike_;                          // groups of blocks with the same columns
    std::vector<std::vector<std::pair<int, int>>> uses_;  // of each column: (block, place in it)
};

}  // namespace sixpoint
