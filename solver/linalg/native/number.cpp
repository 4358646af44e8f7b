#include "number.hpp"

#include <algorithm>
#include <array>
#include <climits>
#include <cmath>
#include <stdexcept>
#include <utility>

namespace sixpoint {
namespace {

__extension__ typedef unsigned __int128 Wide;

// Keeps sums of a few bit exponents inside an int.
constexpr int MAX_EXPONENT = 1 << 20;

// (carries, high, low) += x·y.
inline void multiply_add(Word& low, Word& high, Word& carries, Word x, const Word& y) {
#if defined(__x86_64__)
    // Compilers turn the portable lines below into twice as many instructions.
    asm("mulq %4; addq %%rax, %0; adcq %%rdx, %1; adcq $0, %2"
        : "+&r"(low), "+&r"(high), "+&r"(carries), "+&a"(x)
        : "m"(y)
        : "rdx", "cc");
#else
    const Wide product = Wide{x} * y, sum = (Wide{high} << 64 | low) + product;
    carries += sum < product;
    low = static_cast<Word>(sum), high = static_cast<Word>(sum >> 64);
#endif
}

// The sum is kept in two's complement. Its digit 0 takes the products a[i]·b[j] of the largest
// terms with i + j = limbs - 2; lower ones are left out. Smaller terms slide into digits below 0.
template <int FIXED>
void sum_products(Word* out, const SumOfProducts::Term* terms, int count, int runtime_limbs) {
    const int limbs = FIXED ? FIXED : runtime_limbs;
    Word storage[2 * (FIXED ? FIXED : MAX_LIMBS) + 3];
    Word* const digits = storage + limbs;
    Word zero = 0;
    asm("" : "+r"(zero));  // plain stores, where a compiler would call on a slow memset
#pragma GCC unroll 32
    for (int c = 0; c < 2 * limbs + 3; ++c) storage[c] = zero;
    int top = INT_MIN;
    for (int t = 0; t < count; ++t)
        top = std::max(top, exponent_of(terms[t].a) + exponent_of(terms[t].b));

    for (int t = 0; t < count; ++t) {
        const auto [a, b] = terms[t];
        const int shift = top - exponent_of(a) - exponent_of(b);
        if (shift > limbs) continue;
        // sum - term = ~(~sum + term).
        const Word flip = static_cast<Word>(static_cast<std::int64_t>(a[0] ^ b[0]) >> 63);
        Word* digit = digits - shift;
        Word low = 0, high = 0;
#pragma GCC unroll 16
        for (int c = 0; c < limbs + 2; ++c, ++digit) {
            Word carries = 0;
            high += __builtin_add_overflow(low, *digit ^ flip, &low);
            const int first = std::max(c - 1, 0), last = std::min(limbs - 2 + c, limbs - 1);
#pragma GCC unroll 16
            for (int i = first; i <= last; ++i)
                multiply_add(low, high, carries, a[1 + i], b[limbs - 1 + c - i]);
            *digit = low ^ flip;
            low = high, high = carries;
        }
        do {
            low = __builtin_add_overflow(low, *digit ^ flip, digit);
            *digit ^= flip;
        } while (++digit < digits + limbs + 3 && low);
    }

    const Word flip = static_cast<Word>(static_cast<std::int64_t>(digits[limbs + 2]) >> 63);
    Word carry = flip & 1;
#pragma GCC unroll 18
    for (int c = 0; c < limbs + 3; ++c)
        carry = __builtin_add_overflow(digits[c] ^ flip, carry, &digits[c]);
    const int used = limbs + (digits[limbs + 2] ? 3 : digits[limbs + 1] ? 2 : digits[limbs] != 0);
    const int sign = flip ? -1 : 1, exponent = top - limbs - 2 + used;
    if (!digits[used - 1] || std::abs(exponent) > MAX_EXPONENT)
        return normalise(out, limbs, sign, digits, used, top - limbs - 2);
    out[0] = header(sign, exponent);
#pragma GCC unroll 16
    for (int i = 0; i < limbs; ++i) out[1 + i] = digits[used - limbs + i];
}

template <int... FIXED>
constexpr auto unrolled_sums(std::integer_sequence<int, FIXED...>) {
    return std::array{&sum_products<(FIXED < 2 ? 0 : FIXED)>...};
}
constexpr auto SUMS = unrolled_sums(std::make_integer_sequence<int, 15>{});

}  // namespace

void normalise(Word* out, int limbs, int sign, const Word* digits, int count, int lowest) {
    while (count > 0 && digits[count - 1] == 0) --count;
    const int exponent = lowest + count;
    if (count == 0 || exponent < -MAX_EXPONENT) {
        std::fill_n(out, limbs + 1, 0);
        return;
    }
    if (exponent > MAX_EXPONENT) throw std::overflow_error("a number grew beyond 2^(2^26)");
    out[0] = header(sign, exponent);
    for (int i = 0, from = count - limbs; i < limbs; ++i, ++from)
        out[1 + i] = from >= 0 ? digits[from] : 0;
}

int compare_magnitudes(const Word* a, const Word* b, int limbs) {
    if (!a[0] || !b[0]) return (a[0] != 0) - (b[0] != 0);
    if (exponent_of(a) != exponent_of(b)) return exponent_of(a) < exponent_of(b) ? -1 : 1;
    for (int i = limbs; i > 0; --i)
        if (a[i] != b[i]) return a[i] < b[i] ? -1 : 1;
    return 0;
}

void add(Word* out, const Word* a, const Word* b, int b_sign, int limbs) {
    int a_sign = sign_of(a);
    b_sign *= sign_of(b);
    if (compare_magnitudes(a, b, limbs) < 0) std::swap(a, b), std::swap(a_sign, b_sign);
    const int exponent = exponent_of(a), shift = exponent - exponent_of(b);
    if (!b_sign || shift > limbs) {
        for (int i = 1; i <= limbs; ++i) out[i] = a[i];
        out[0] = header(a_sign, exponent);
        return;
    }
    // Subtraction adds the two's complement. digits[0] is a guard below a's last digit.
    const Word flip = a_sign == b_sign ? 0 : ~Word{0};
    Word digits[MAX_LIMBS + 2];
    Word carry = __builtin_add_overflow((shift ? b[shift] : 0) ^ flip, flip & 1, &digits[0]);
    for (int i = 1; i <= limbs; ++i) {
        Word sum;
        const Word first =
            __builtin_add_overflow(a[i], (i + shift <= limbs ? b[i + shift] : 0) ^ flip, &sum);
        carry = first | __builtin_add_overflow(sum, carry, &digits[i]);
    }
    digits[limbs + 1] = carry & ~flip;
    normalise(out, limbs, a_sign, digits, limbs + 2, exponent - limbs - 1);
}

void times_power_of_two(Word* out, const Word* x, int power, int limbs) {
    const int bits = power & 63;
    Word digits[MAX_LIMBS + 1], spill = 0;
    for (int i = 0; i < limbs; ++i) {
        digits[i] = x[1 + i] << bits | spill;
        spill = x[1 + i] >> 1 >> (63 - bits);
    }
    digits[limbs] = spill;
    normalise(out, limbs, sign_of(x), digits, limbs + 1, exponent_of(x) - limbs + (power >> 6));
}

double to_double(const Word* x, int limbs, int power) {
    const double leading =
        static_cast<double>(x[limbs]) + static_cast<double>(x[limbs - 1]) * 0x1p-64;
    return sign_of(x) * std::ldexp(leading, 64 * (exponent_of(x) - 1) + power);
}

void from_double(Word* out, double value, int power, int limbs) {
    if (!std::isfinite(value)) throw std::overflow_error("a double is not finite");
    int own;
    const Word mantissa = static_cast<Word>(std::abs(std::frexp(value, &own)) * 0x1p53);
    const int shift = power + own - 53, bits = shift & 63;
    const Word digits[] = {mantissa << bits, mantissa >> 1 >> (63 - bits)};
    normalise(out, limbs, value < 0 ? -1 : 1, digits, 2, shift >> 6);
}

void inverse_sqrt(Word* out, const Word* x, int limbs) {
    Word root[MAX_LIMBS + 1] = {}, error[MAX_LIMBS + 1], one[MAX_LIMBS + 1] = {};
    const int half = bit_exponent(x, limbs) / 2;
    from_double(root, 1 / std::sqrt(to_double(x, limbs, -2 * half)), -half, limbs);
    from_double(one, 1, 0, limbs);
    SumOfProducts sum(limbs);
    const auto multiply = [&](Word* product, const Word* a, const Word* b) {
        sum.add(a, b);
        sum.store(product);
    };
    // Newton: r ← r + r·(1 − x·r²)/2 doubles the correct bits.
    for (int correct = 50; correct < bits_of(limbs) + 8; correct = 2 * correct - 1) {
        multiply(error, root, root);
        multiply(error, error, x);
        add(error, one, error, -1, limbs);
        multiply(error, error, root);
        times_power_of_two(error, error, -1, limbs);
        add(root, root, error, 1, limbs);
    }
    std::copy_n(root, limbs + 1, out);
}

void SumOfProducts::grow() {
    std::vector<Term> larger(2 * static_cast<std::size_t>(capacity_));
    std::copy_n(terms_, count_, larger.begin());
    many_.swap(larger);
    terms_ = many_.data();
    capacity_ *= 2;
}

void SumOfProducts::store(Word* out) {
    if (count_)
        SUMS[limbs_ < static_cast<int>(SUMS.size()) ? limbs_ : 0](out, terms_, count_, limbs_);
    else
        std::fill_n(out, limbs_ + 1, 0);
    count_ = 0;
}

}  // namespace sixpoint
