// Products of fixed-point matrices.
#include <numeric>
#include <utility>

#include "fixed.hpp"
#include "parallel.hpp"

namespace sixpoint {
namespace {

constexpr int STRIPS_PER_TASK = 3;  // of the right factor; they stay in the cache together
constexpr int MAX_SUM = STRIP * (MAX_FIXED_DIGITS + 4);

Exponents raised(Exponents exponents, int by) {
    for (int& exponent : exponents) exponent += by;
    return exponents;
}

// Both sides of the last product must have one grid, for its digits to be symmetric.
template <class Middle>
Fixed congruent_to(const Fixed& a, const Middle& middle, int digits) {
    const Exponents inner = negated(a.row_exponents);
    const Fixed half = transposed(cross(a, fitted(middle, inner, digits), digits));
    const Exponents needed = fitting(half, inner);
    int excess = EMPTY;
    for (int j = 0; j < a.cols; ++j)
        if (needed[j] > EMPTY) excess = std::max(excess, needed[j] - a.col_exponents[j]);
    return cross(a, on_grid(half, inner, raised(a.col_exponents, excess), digits), digits,
                 {true, false});
}

// Σ lefts[n]ᵀ·rights[n]. On each side, all have the same columns and digits.
Fixed sum_of_crosses(const Fixed* lefts, const Fixed* rights, int count, int digits,
                     int right_digits, CrossOptions options) {
    const DigitLoops& loops = digit_loops();
    const Fixed &a = lefts[0], &b = rights[0];
    const int more = !options.bounded, slots = digits + 2;
    Fixed out(a.col_exponents, raised(b.col_exponents, DIGIT_BITS * more),
              digits + more + options.unrounded, Fill::later);
    const auto tile = [&](int row_strip, int strip) {
        const int rows = a.lanes(row_strip);
        alignas(64) double sums[STRIP * MAX_SUM];
        bool is_zero = true;
        for (int n = 0; n < count; ++n) {
            const auto [left, right] = std::pair(lefts[n].spans[row_strip], rights[n].spans[strip]);
            const int first = std::max(left.first, right.first),
                      end = std::min(left.second, right.second);
            if (first >= end) continue;
            if (std::exchange(is_zero, false))
                std::fill_n(sums, (rows == 1 ? 1 : STRIP) * STRIP * slots, 0);
            loops.cross({sums, lefts[n].cell(first, row_strip), rights[n].cell(first, strip),
                         a.step(), b.step(), a.digits, digits, rows, end - first, right_digits});
        }
        double* cells = out.cell(STRIP * row_strip, strip);
        if (is_zero) return void(std::fill_n(cells, rows * out.step(), 0));
        for (int r = rows - 1; r >= 0; --r) {
            double* sum = sums + STRIP * slots * r;
            if (options.unrounded) std::fill_n(sum + STRIP * slots, STRIP, 0);
            loops.carry(cells + r * out.step(), sum, slots + options.unrounded, !more);
        }
    };
    const int tasks = (b.strips() + STRIPS_PER_TASK - 1) / STRIPS_PER_TASK;
    parallel_if_large(tasks, 1.0 * count * a.rows * a.cols * b.cols, [&](int from_last) {
        const int first = STRIPS_PER_TASK * (tasks - 1 - from_last),
                  end = std::min(b.strips(), first + STRIPS_PER_TASK);
        for (int row_strip = 0; row_strip < a.strips(); ++row_strip)
            for (int strip = options.symmetric ? std::max(first, row_strip) : first; strip < end;
                 ++strip)
                tile(row_strip, strip);
    });
    if (options.symmetric) out.mirror_upper_triangle();
    return out;
}

}  // namespace

Fixed cross(const Fixed& a, const Fixed& b, int digits, CrossOptions options) {
    const Fixed padded =
        b.digits < digits ? on_grid(b, b.row_exponents, b.col_exponents, digits) : Fixed();
    return sum_of_crosses(&a, b.digits < digits ? &padded : &b, 1, digits, b.digits, options);
}

Fixed gram(const std::vector<const Fixed*>& parts, const Exponents& cols) {
    const int count = static_cast<int>(parts.size()), digits = parts[0]->digits;
    std::vector<Fixed> alike(count);
    parallel_if_large(count, 1.0 * count * parts[0]->rows * parts[0]->cols, [&](int n) {
        alike[n] = on_grid(*parts[n], Exponents(parts[n]->rows), cols, digits);
    });
    return sum_of_crosses(alike.data(), alike.data(), count, digits, digits, {true, false, true});
}

Fixed congruent(const Fixed& a, View middle, int digits) { return congruent_to(a, middle, digits); }

Fixed congruent(const Fixed& a, const Fixed& middle, int digits) {
    return congruent_to(a, middle, digits);
}

Fixed sums_of_lanes(Exponents grid, int digits, int most_pairs,
                    const std::function<CellPair*(int, CellPair*)>& pairs_of) {
    const DigitLoops& loops = digit_loops();
    const int slots = digits + 2, size = STRIP * slots;
    const Fixed out({DIGIT_BITS}, std::move(grid), digits + 1, Fill::later);
    parallel_if_large(out.strips(), 8.0 * out.cols * most_pairs, [&](int strip) {
        std::vector<CellPair> pairs(most_pairs);
        alignas(64) double sums[STRIP * MAX_SUM], lanes[STRIP * MAX_SUM];
        std::fill_n(sums, STRIP * size, 0);
        const double* cells[STRIP];
        for (int lane = 0; lane < STRIP; ++lane) cells[lane] = sums + size * lane;
        for (int lane = 0; lane < out.lanes(strip); ++lane) {
            const auto count = pairs_of(STRIP * strip + lane, pairs.data()) - pairs.data();
            loops.multiply(sums + size * lane, pairs.data(), static_cast<int>(count), digits);
        }
        loops.transpose(lanes, STRIP, cells, slots);
        for (int m = 0; m < size; ++m) {
            double total = 0;
            for (int lane = 0; lane < STRIP; ++lane) total += lanes[size * lane + m];
            sums[m] = total;
        }
        loops.carry(out.cell(0, strip), sums, slots, 0);
    });
    return out;
}

static Matrix as_column(const Fixed& row, int limbs) {
    const Matrix out = to_numbers(row, limbs);
    return {out.transposed(), out};
}

Matrix times_vector(const Fixed& a, View x) {
    const Exponents inner = negated(a.col_exponents), own = fitting(x, inner);
    const Fixed row = on_grid(x.transposed(), own, inner, a.digits);
    const auto pairs_of = [&](int i, CellPair* pairs) {
        for (int strip = 0, strips = a.strips(); strip < strips; ++strip)
            if (i >= a.spans[strip].first && i < a.spans[strip].second)
                *pairs++ = {a.cell(i, strip), row.cell(0, strip)};
        return pairs;
    };
    const Exponents grid = raised(a.row_exponents, own[0]);
    return as_column(sums_of_lanes(grid, a.digits, a.strips(), pairs_of), x.limbs);
}

Matrix transposed_times_vector(const Fixed& a, View x) {
    return as_column(cross(fitted(x, negated(a.row_exponents), a.digits), a, a.digits), x.limbs);
}

}  // namespace sixpoint
