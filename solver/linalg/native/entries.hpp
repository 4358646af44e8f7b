// The entries of matrices, apart from their arithmetic: their sizes, and other shapes for them.
#pragma once

#include "batch.hpp"

namespace sixpoint {

// log₂ of each magnitude, matrix by matrix and row by row; −∞ for 0.
std::vector<std::vector<double>> logarithms(const Batch& batch);
// The same entries in the same order.
Batch reshaped(const Batch& batch, const std::vector<Shape>& shapes);

}  // namespace sixpoint
