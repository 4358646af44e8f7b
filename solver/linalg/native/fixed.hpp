// Matrices in fixed point, of a few 24-bit digits. They stay in that form between products, which
// is what makes them fast. Errors are relative to a matrix's grid, and not to its entries.
#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <vector>

#include "digits.hpp"
#include "doubles.hpp"
#include "matrix.hpp"

namespace sixpoint {

using Exponents = std::vector<int>;
constexpr int EMPTY = -(1 << 27);  // the exponent of a column of zeros

// Throws std::overflow_error beyond MAX_FIXED_DIGITS.
int digits_for(int bits);
constexpr int strips_for(int cols) { return (cols + STRIP - 1) / STRIP; }
// The nanoseconds of one multiply-add, and of converting one entry, roughly.
constexpr double product_cost(int digits) { return 0.01 * digits * (digits + 8); }
constexpr double entry_cost(int digits) { return 10 + 2.0 * digits; }
Exponents negated(Exponents exponents);
// The least e with count ≤ 2^e.
int bits_to_count(int count);

// Entry (i, j) is a number below 1/2, times 2^(row_exponents[i] + col_exponents[j]): the grid.
// Cells lie as [strip of columns][row]. Lanes beyond the last column are zero.
struct Fixed {
    int rows = 0, cols = 0, digits = 0;
    Exponents row_exponents, col_exponents;
    std::vector<std::pair<int, int>> spans;  // for each strip, the rows outside which it is zero

    Fixed() = default;
    Fixed(Exponents of_rows, Exponents of_cols, int digit_count, Fill fill = Fill::zeros);

    int strips() const { return strips_for(cols); }
    int lanes(int strip) const { return std::min(STRIP, cols - STRIP * strip); }
    std::ptrdiff_t step() const { return std::ptrdiff_t{STRIP} * digits; }
    double* cell(int row, int strip) const {
        return data_ + (std::ptrdiff_t{strip} * rows + row) * step();
    }
    // Its digits lie STRIP apart.
    double* entry(int row, int col) const { return cell(row, col / STRIP) + col % STRIP; }
    void note_span(int strip);
    void mirror_upper_triangle();

private:
    std::shared_ptr<void> storage_;
    double* data_ = nullptr;
};

// One entry, whose digits lie STRIP apart, times 2^exponent.
void split(double* entry, int digits, const Word* x, int limbs, int exponent);
void join(Word* out, int limbs, const double* entry, int digits, int exponent);
// The least exponent whose grid holds a number of this size, as `DigitLoops::sizes` gives it.
int exponent_for_size(double size);

// The least exponents of the columns that hold `a`, given those of the rows.
Exponents fitting(View a, const Exponents& rows);
Exponents fitting(const Fixed& a, const Exponents& rows);
Fixed on_grid(View a, Exponents rows, Exponents cols, int digits);
Fixed on_grid(const Fixed& a, Exponents rows, Exponents cols, int digits);
template <class Source>
Fixed fitted(const Source& a, Exponents rows, int digits) {
    Exponents cols = fitting(a, rows);
    return on_grid(a, std::move(rows), std::move(cols), digits);
}
// a·2^power, on the grid 2^(power + exponent).
Fixed from_doubles(const Square& a, int exponent, int power, int digits);
Square to_doubles(const Fixed& a, int power);
Matrix to_numbers(const Fixed& a, int limbs, bool symmetric = false);
// Entries (lane, row) of `count` cells of `from` become entries (row, lane) of `height` cells.
void transpose_tile(double* to, int height, const double* from, int count, int digits);
Fixed transposed(const Fixed& a);
// Row i is row order[i] of a.
Fixed rows_in_order(const Fixed& a, const std::vector<int>& order);
// The same for rows and columns, of a matrix whose digits are symmetric.
Fixed in_order(const Fixed& a, const std::vector<int>& order);

struct CrossOptions {
    // The product's digits are symmetric: compute one half and mirror it.
    bool symmetric = false;
    // The product is known to be below 1/2 on the factors' grid. Otherwise it gets a further digit.
    bool bounded = false;
};

// aᵀ·b, where the exponents of their rows cancel.
Fixed cross(const Fixed& a, const Fixed& b, int digits, CrossOptions options = {});
// aᵀ·middle·a, for a symmetric middle.
Fixed congruent(const Fixed& a, View middle, int digits);
Fixed congruent(const Fixed& a, const Fixed& middle, int digits);
// A row of numbers on this grid. Number i sums all lanes of the products that pairs_of(i, pairs)
// writes; it returns their end.
Fixed sums_of_lanes(Exponents grid, int digits, int most_pairs,
                    const std::function<CellPair*(int, CellPair*)>& pairs_of);
Matrix times_vector(const Fixed& a, View x);
Matrix transposed_times_vector(const Fixed& a, View x);

}  // namespace sixpoint
