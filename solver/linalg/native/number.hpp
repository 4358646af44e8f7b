// Floating-point numbers of any precision, stored as runs of 64-bit words.
#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

namespace sixpoint {

using Word = std::uint64_t;

// A number is a header word and `limbs` digits in base 2^64, least significant first:
//     value = sign · 0.d[limbs-1]…d[0] · 2^(64·exponent),   d[limbs-1] ≠ 0.
// Counting the exponent in words spares every sum a bit shift, at the price of one limb.
// The header holds the sign (-1, 0, 1) in its high half and the exponent in its low half.
// Zero is all zero words. Results are truncated towards zero.
constexpr int MAX_LIMBS = 257;
constexpr int limbs_for(int bits) { return (bits + 63) / 64 + 1; }
constexpr int bits_of(int limbs) { return 64 * (limbs - 1); }

static inline int sign_of(const Word* x) { return static_cast<std::int32_t>(x[0] >> 32); }
static inline int exponent_of(const Word* x) { return static_cast<std::int32_t>(x[0]); }
static inline Word header(int sign, int exponent) {
    return Word{static_cast<std::uint32_t>(sign)} << 32 | static_cast<std::uint32_t>(exponent);
}

// The least e with |x| < 2^e, for x ≠ 0.
static inline int bit_exponent(const Word* x, int limbs) {
    return 64 * exponent_of(x) - __builtin_clzll(x[limbs]);
}

// out = sign · Σ digits[i] · 2^(64·(lowest + i)).
void normalise(Word* out, int limbs, int sign, const Word* digits, int count, int lowest);
// out = a + b_sign · b. In all of these, out may be an argument.
void add(Word* out, const Word* a, const Word* b, int b_sign, int limbs);
void times_power_of_two(Word* out, const Word* x, int power, int limbs);
void inverse_sqrt(Word* out, const Word* x, int limbs);
int compare_magnitudes(const Word* a, const Word* b, int limbs);
// x · 2^power.
double to_double(const Word* x, int limbs, int power = 0);
// out = value · 2^power.
void from_double(Word* out, double value, int power, int limbs);

// Σ a·b, with an error of a few units in the last place of its largest term.
class SumOfProducts {
public:
    struct Term {
        const Word *a, *b;
    };

    explicit SumOfProducts(int limbs) : limbs_(limbs) {}
    SumOfProducts(const SumOfProducts&) = delete;

    void add(const Word* a, const Word* b) { add(a, 0, b, 0, 1); }
    // Adds `count` products, stepping through both factors.
    void add(const Word* a, std::ptrdiff_t a_step, const Word* b, std::ptrdiff_t b_step,
             int count) {
        while (count_ + count > capacity_) grow();
        Term* next = terms_ + count_;
        for (int k = 0; k < count; ++k, a += a_step, b += b_step) {
            *next = {a, b};
            next += (a[0] != 0) & (b[0] != 0);
        }
        count_ = static_cast<int>(next - terms_);
    }
    // Adds a[i]·b[j] for `count` pairs (i, j), where a and b are arrays of numbers.
    void add(const Word* a, const Word* b, const std::pair<int, int>* pairs, int count) {
        while (count_ + count > capacity_) grow();
        const std::ptrdiff_t width = limbs_ + 1;
        Term* next = terms_ + count_;
        for (int k = 0; k < count; ++k) {
            *next = {a + pairs[k].first * width, b + pairs[k].second * width};
            next += (next->a[0] != 0) & (next->b[0] != 0);
        }
        count_ = static_cast<int>(next - terms_);
    }
    // Writes the sum and starts a new one.
    void store(Word* out);

private:
    void grow();

    int limbs_, count_ = 0, capacity_ = 256;
    Term few_[256];
    std::vector<Term> many_;
    Term* terms_ = few_;
};

}  // namespace sixpoint
