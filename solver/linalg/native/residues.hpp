// Exact products of fixed-point matrices, through their residues modulo 24-bit primes.
//
// A residue is at most 2^23 in size, so a double holds 120 products of them exactly, and the
// product modulo each prime is an ordinary vectorised matrix product. All steps are exact integer
// arithmetic: the result does not depend on the tiling, the threads or the instruction set.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "digits.hpp"
#include "number.hpp"

namespace sixpoint {

constexpr int MAX_LANES = 8;
constexpr int PANEL_DEPTH = 120;  // products of two residues that a double can sum
constexpr int TILE_SIZE = 240;
constexpr int GUARD_DIGITS = 2;  // absorb the carries of the digits that are not computed

// Rows of `from_digits` and `to_digits` are padded to a multiple of MAX_LANES.
struct ResidueTables {
    int fraction_bits;  // the fixed-point factors are integers below 2^fraction_bits
    int primes, input_digits, output_digits;
    int lowest_digit;  // of the product; those below it are not computed
    int prime_stride, digit_stride;
    const double *prime, *reciprocal;
    const double* cofactor_inverse;  // (M/p)⁻¹ mod p, with M the product of the primes
    const double* from_digits;       // [digit][prime]: 2^(24·digit) mod p
    const double* to_digits;         // [prime][digit]: the digits of M/p, and last those of -M
};

// Tables for sums of `depth` products at this precision.
const ResidueTables& residue_tables(int bits, int depth);

// The rows of a left factor or the columns of a right one. Entry k of line i enters as
// entry · 2^(inner[k] - scale[i]), which is below 1.
struct Lines {
    const Word* data;
    int count;
    std::ptrdiff_t line_step, entry_step;
    const int *scale, *inner;
    const int *first, *end;  // each line is zero outside [first, end)
};

struct Tile {
    Word* out;
    std::ptrdiff_t row_step, col_step;
    Lines left, right;
    int depth, limbs;
    bool lower_only;  // entries above the diagonal need not be written
    bool same_lines;  // left and right are the same
    const ResidueTables* tables;
};

// Memory of the calling thread, aligned for any vector, valid until its next call.
void* scratch(std::size_t bytes);

// tile.cpp, compiled once for each instruction set.
namespace portable {
void multiply_tile(const Tile&);
}
namespace avx2 {
void multiply_tile(const Tile&);
}
namespace avx512 {
void multiply_tile(const Tile&);
}

void multiply_tile(const Tile& tile);
// Those that this processor has, best last.
std::vector<std::string> instruction_sets();
void use_instruction_set(const std::string& name);

}  // namespace sixpoint
