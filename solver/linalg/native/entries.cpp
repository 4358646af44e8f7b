#include "entries.hpp"

#include <cmath>

namespace sixpoint {
namespace {

double logarithm(const Word* x, int limbs) {
    if (!x[0]) return -HUGE_VAL;
    const int exponent = bit_exponent(x, limbs);
    return exponent + std::log2(std::abs(to_double(x, limbs, -exponent)));
}

}  // namespace

std::vector<std::vector<double>> logarithms(const Batch& batch) {
    std::vector<std::vector<double>> out;
    for (const Matrix& a : batch.items) {
        std::vector<double>& own = out.emplace_back();
        for (int i = 0; i < a.rows; ++i)
            for (int j = 0; j < a.cols; ++j) own.push_back(logarithm(a(i, j), a.limbs));
    }
    return out;
}

Batch reshaped(const Batch& batch, const std::vector<Shape>& shapes) {
    return Batch::decode(shapes, bits_of(batch.limbs), batch.encode(), std::nullopt);
}

}  // namespace sixpoint
