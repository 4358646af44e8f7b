// The "polynomials" of one block in SDPB's JSON, read without Python. decimals.py documents it.
#pragma once

#include "decimals.hpp"

namespace sixpoint {

struct JsonBlock {
    // Of the upper triangle: row, column, and the number of coefficients of each variable.
    using Lengths = std::vector<std::tuple<int, int, std::map<int, int>>>;

    std::size_t end = 0;
    int size = 0, width = 0, degree = 0, digits = 0;
    Lengths lengths;
    std::vector<Decimal> coefficients;  // in the order of `lengths`; they point into the text

    // Nothing unless a symmetric matrix of plain decimals in quotes begins at byte `start`.
    static std::optional<JsonBlock> scan(std::string_view text, std::size_t start);
    // For each entry, a column of coefficients for each variable. Also, for each polynomial, its
    // least common denominator and its numerator's value at `point`, modulo a prime below 2^62.
    std::pair<Batch, std::vector<std::pair<Word, Word>>> tables(int bits, Word prime,
                                                                Word point) const;
};

// Column 0 of each table is multiplied by the first of its weights; then each other column loses
// that times its own weight. Nothing if an entry cancels by more than `lost_bits`.
std::optional<Batch> eliminated(const Batch& tables, const Batch& weights, int lost_bits);

}  // namespace sixpoint
