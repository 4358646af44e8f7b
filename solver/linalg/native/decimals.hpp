// Numbers as files hold them: decimals, and GMP's floats. decimals.py documents the functions.
#pragma once

#include <map>
#include <string_view>

#include "batch.hpp"

namespace sixpoint {

// sign · (the digits of `whole` and `fraction`) · 10^exponent, from text like -12.5e-3.
struct Decimal {
    std::string_view whole, fraction;
    int sign = 0, exponent = 0;

    // Reads from `at`, and gives the end of the number; null if none begins there.
    const char* read(const char* at, const char* end);
    // The digits in base 2^64, least significant first.
    void mantissa(std::vector<Word>& out) const;
};

// Divides in place, and gives the remainder.
Word divide(std::vector<Word>& number, Word divisor);

// Turns decimals into numbers. One that a number can hold exactly stays exact.
class DecimalConverter {
public:
    explicit DecimalConverter(int limbs) : limbs_(limbs) {}
    // Not thread-safe. It must have been called for each exponent that `convert` gets.
    void prepare(int exponent);
    void convert(Word* out, const Decimal& decimal, const std::vector<Word>& mantissa) const;

private:
    struct Power {
        std::vector<Word> digits;  // times 2^(64·lowest), rounded up
        int lowest;
    };

    int limbs_;
    std::map<int, Power> powers_;
};

// Nothing if a text is not a plain decimal. text(k) is that of entry k, row by row.
std::optional<Batch> decimal_matrix(const std::function<std::string_view(std::size_t)>& text,
                                    Shape shape, int bits);

// A matrix whose columns follow each other from byte `at` on, and where it ends. Without a matrix,
// the second is the end of the first malformed number, which may be beyond the data.
std::pair<std::optional<Batch>, std::size_t> read_gmp_floats(std::string_view data, std::size_t at,
                                                             Shape shape, int file_limbs, int bits);
std::string gmp_floats(const Batch& matrices);

}  // namespace sixpoint
