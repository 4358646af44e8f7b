#include "residues.hpp"

#include <atomic>
#include <cmath>
#include <map>
#include <memory>
#include <mutex>
#include <stdexcept>

namespace sixpoint {
namespace {

constexpr int EXTRA_FRACTION_BITS = 4;
constexpr Word BASE = Word{1} << DIGIT_BITS;

using Digits = std::vector<Word>;  // base 2^24, least significant first

Word previous_prime(Word n) {
    for (--n;; --n) {
        Word divisor = 2;
        while (divisor * divisor <= n && n % divisor) ++divisor;
        if (n % divisor) return n;
    }
}

void multiply_digits(Digits& number, Word factor) {
    Word carry = 0;
    for (Word& digit : number) {
        carry += digit * factor;
        digit = carry % BASE;
        carry /= BASE;
    }
    if (carry) number.push_back(carry);
}

// Returns the remainder.
Word divide_digits(Digits& number, Word divisor) {
    Word remainder = 0;
    for (auto digit = number.rbegin(); digit != number.rend(); ++digit) {
        remainder = remainder * BASE + *digit;
        *digit = remainder / divisor;
        remainder %= divisor;
    }
    return remainder;
}

Word power_mod(Word base, Word exponent, Word modulus) {
    Word result = 1;
    for (base %= modulus; exponent; exponent /= 2, base = base * base % modulus)
        if (exponent % 2) result = result * base % modulus;
    return result;
}

double centred(Word residue, Word prime) {
    return static_cast<double>(residue) - (2 * residue > prime ? static_cast<double>(prime) : 0);
}

int padded(int count) { return (count + MAX_LANES - 1) / MAX_LANES * MAX_LANES; }

struct OwnedTables : ResidueTables {
    std::vector<double> primes_, reciprocals_, inverses_, from_digits_, to_digits_;

    OwnedTables(int bits, int depth_bits) : ResidueTables{} {
        fraction_bits = bits + EXTRA_FRACTION_BITS;
        // M > 4·|sum| leaves room for the sign, and makes the quotient by M easy to round.
        std::vector<Word> moduli;
        Digits product{1};
        for (double covered = 0; covered < 2 * fraction_bits + depth_bits + 2;) {
            moduli.push_back(previous_prime(moduli.empty() ? BASE : moduli.back()));
            multiply_digits(product, moduli.back());
            covered += std::log2(static_cast<double>(moduli.back()));
        }
        primes = static_cast<int>(moduli.size());
        input_digits = (fraction_bits + DIGIT_BITS - 1) / DIGIT_BITS;
        lowest_digit = fraction_bits / DIGIT_BITS - GUARD_DIGITS;
        output_digits = static_cast<int>(product.size()) - lowest_digit;
        prime_stride = padded(primes);
        digit_stride = padded(output_digits);
        from_digits_.resize(input_digits * prime_stride);
        to_digits_.resize((primes + 1) * digit_stride);
        primes_.resize(prime_stride, 1);
        reciprocals_.resize(prime_stride, 1);
        for (int i = 0; i < primes; ++i) add_prime(i, moduli[i], product);
        set_digits(primes, product, -1);
        prime = primes_.data();
        reciprocal = reciprocals_.data();
        cofactor_inverse = inverses_.data();
        from_digits = from_digits_.data();
        to_digits = to_digits_.data();
    }

    void add_prime(int index, Word p, Digits cofactor) {
        primes_[index] = static_cast<double>(p);
        reciprocals_[index] = 1 / primes_[index];
        Word power = 1;
        for (int digit = 0; digit < input_digits; ++digit, power = power * BASE % p)
            from_digits_[digit * prime_stride + index] = centred(power, p);
        divide_digits(cofactor, p);
        set_digits(index, cofactor, 1);
        inverses_.push_back(centred(power_mod(divide_digits(cofactor, p), p - 2, p), p));
    }

    void set_digits(int row, const Digits& number, double sign) {
        for (int digit = 0; digit < output_digits; ++digit)
            to_digits_[row * digit_stride + digit] =
                sign * static_cast<double>(number[lowest_digit + digit]);
    }
};

struct InstructionSet {
    std::string name;
    void (*multiply_tile)(const Tile&);
    const DigitLoops* digit_loops;
};

std::vector<InstructionSet> supported() {
    std::vector<InstructionSet> sets{{"portable", portable::multiply_tile, &portable::DIGIT_LOOPS}};
#ifdef SIXPOINT_X86
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        sets.push_back({"avx2", avx2::multiply_tile, &avx2::DIGIT_LOOPS});
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
        sets.push_back({"avx512", avx512::multiply_tile, &avx512::DIGIT_LOOPS});
#endif
    return sets;
}

const std::vector<InstructionSet> SUPPORTED = supported();
std::atomic<const InstructionSet*> chosen{&SUPPORTED.back()};

}  // namespace

const ResidueTables& residue_tables(int bits, int depth) {
    static std::mutex mutex;
    static std::map<std::pair<int, int>, OwnedTables> cache;
    int depth_bits = 6;
    while (depth > 1LL << depth_bits) depth_bits += 3;
    const std::lock_guard lock(mutex);
    return cache.try_emplace({bits, depth_bits}, bits, depth_bits).first->second;
}

void* scratch(std::size_t bytes) {
    struct alignas(64) CacheLine {
        char bytes[64];
    };
    thread_local std::vector<CacheLine> lines;
    if (lines.size() * 64 < bytes) {
        lines = {};
        lines.resize(bytes / 64 + 1);
    }
    return lines.data();
}

void multiply_tile(const Tile& tile) { chosen.load()->multiply_tile(tile); }

const DigitLoops& digit_loops() { return *chosen.load()->digit_loops; }

std::vector<std::string> instruction_sets() {
    std::vector<std::string> names;
    for (const auto& set : SUPPORTED) names.push_back(set.name);
    return names;
}

void use_instruction_set(const std::string& name) {
    for (const auto& set : SUPPORTED)
        if (set.name == name) return chosen.store(&set);
    throw std::invalid_argument("this processor has no instruction set called " + name);
}

}  // namespace sixpoint
