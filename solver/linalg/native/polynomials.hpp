// What sampling polynomials needs: their coefficients as numbers, and the powers of the points.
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

}  // namespace sixpoint
