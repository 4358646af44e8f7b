// Polynomials: their coefficients as numbers, the powers of points, and recurrences.
#pragma once

#include <string>
#include <string_view>

#include "batch.hpp"

namespace sixpoint {

// Integers of `words` words each, in two's complement, times 2^(64·lowest), as `Batch::encode`
// writes numbers.
std::string encode_integers(std::string_view integers, int words, int lowest, int bits);
// A row (w, x) becomes (w, w·x, w·x², …), of this length.
Batch powers(const Batch& rows, int length);
// The row b_0 = 1, b_1, … of this length with Σ_i K_i(n) b_{n−i} = 0. Column i of a matrix holds the
// forward differences of the polynomial K_i at n = 1.
Batch recurrence(const Batch& differences, int length);

}  // namespace sixpoint
