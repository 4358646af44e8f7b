// The inner loops on fixed-point numbers, whose digits are doubles.
//
// A cell holds STRIP numbers side by side, as [digit][lane]. Each is Σ_s d_s·2^(−24·(s + 1)), with
// whole d_s of size at most 2^23. A sum of products of n digits is a cell of n + 2 slots: slot m
// has the unit 2^(−24·m), and its carries are pending. Products of digits below the last slot are
// left out. All else is exact, so the instruction set changes no bit.
#pragma once

#include <cstddef>

namespace sixpoint {

constexpr int DIGIT_BITS = 24;
constexpr int STRIP = 8;
constexpr int MAX_FIXED_DIGITS = 80;
constexpr int SIZE_POWER = 960;  // keeps the last digit within the range of doubles

// A cell of zeros, with any number of digits.
alignas(64) inline constexpr double ZEROS[STRIP * (MAX_FIXED_DIGITS + 4)] = {};

// sums[r] += Σ_k (lane r of left cell k)·(right cell k), for r < rows. Unless there is one row,
// all STRIP sums may be written.
struct Cross {
    double* sums;
    const double *left, *right;
    std::ptrdiff_t left_step, right_step;
    int left_digits, digits, rows, depth;
    int right_digits = MAX_FIXED_DIGITS + 2;  // beyond which the right cells are not read
};

struct CellPair {
    const double *left, *right;
};

struct DigitLoops {
    void (*cross)(const Cross&);
    // sum += Σ left·right, lane by lane.
    void (*multiply)(double* sum, const CellPair* pairs, int count, int digits);
    // Settles the carries of a sum, and writes its slots from `first` to the last but one.
    void (*carry)(double* out, const double* sum, int slots, int first);
    // out = cell·2^shifts, lane by lane, which must be below 1/2; for `count` cells in a row.
    void (*shift)(double* out, int out_digits, const double* cell, int digits, const int* shifts,
                  int count);
    // The values times 2^SIZE_POWER, rounded.
    void (*sizes)(double* out, const double* cell, int digits);
    // The largest magnitude of those in each lane, over `count` cells in a row.
    void (*largest)(double* out, const double* cell, int digits, int count);
    // Lane i of the STRIP `cells` becomes cell i of `out`, for i < count.
    void (*transpose)(double* out, int count, const double* const* cells, int digits);
};

// digits.cpp, compiled once for each instruction set.
namespace portable {
extern const DigitLoops DIGIT_LOOPS;
}
namespace avx2 {
extern const DigitLoops DIGIT_LOOPS;
}
namespace avx512 {
extern const DigitLoops DIGIT_LOOPS;
}

// Those of the instruction set in use.
const DigitLoops& digit_loops();

}  // namespace sixpoint
