// The entries of matrices, apart from their arithmetic: their sizes, and other shapes for them.
#pragma once

#include "batch.hpp"

namespace sixpoint {

// log₂ of each magnitude, matrix by matrix and row by row; −∞ for 0.
std::vector<std::vector<double>> logarithms(const Batch& batch);
// The same entries in the same order.
Batch reshaped(const Batch& batch, const std::vector<Shape>& shapes);

// The size of an entry is the least e with |x| < 2^e. For each row, the sum of the sizes of its
// entries that are not zero.
std::vector<std::vector<double>> size_sums(const Batch& batch);
// For each row, the largest size of an entry plus the weight of its column; −∞ if there is none.
std::vector<std::vector<double>> largest_terms(const Batch& batch,
                                               const std::vector<std::vector<double>>& weights);

// Replaces numbers by their maxima, or their sums, over all ranks.
using Reduce = std::function<void(double*, std::size_t)>;
// The sum of the ranks' matrices, or of their lower triangles. Each entry is summed exactly, in
// fixed point below its largest term, so the order of the ranks changes no bit.
Batch total(const Batch& part, bool lower_only, const Reduce& maximise, const Reduce& add_up);

}  // namespace sixpoint
