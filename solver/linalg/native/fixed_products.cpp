// Products of fixed-point matrices.
#include <numeric>
#include <utility>

#include "fixed.hpp"
#include "parallel.hpp"

namespace sixpoint {
namespace {

constexpr int PATCH_WIDTH = 3, PATCH_HEIGHT = 16;  // in strips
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

}  // namespace

Fixed cross(const Fixed& a, const Fixed& b, int digits, CrossOptions options) {
    const DigitLoops& loops = digit_loops();
    const int more = !options.bounded, slots = digits + 2;
    Fixed out(a.col_exponents, raised(b.col_exponents, DIGIT_BITS * more), digits + more,
              Fill::later);
    const auto tile = [&](int row_strip, int strip) {
        const int rows = a.lanes(row_strip);
        const auto [left, right] = std::pair(a.spans[row_strip], b.spans[strip]);
        const int first = std::max(left.first, right.first),
                  end = std::min(left.second, right.second);
        double* cells = out.cell(STRIP * row_strip, strip);
        if (first >= end) return void(std::fill_n(cells, rows * out.step(), 0));
        alignas(64) double sums[STRIP * MAX_SUM];
        std::fill_n(sums, (rows == 1 ? 1 : STRIP) * STRIP * slots, 0);
        loops.cross({sums, a.cell(first, row_strip), b.cell(first, strip), a.step(), b.step(),
                     a.digits, digits, rows, end - first, b.digits});
        for (int r = 0; r < rows; ++r)
            loops.carry(cells + r * out.step(), sums + STRIP * slots * r, slots, !more);
    };
    // A task is a patch of tiles, whose factors stay in the cache together.
    const int across = (b.strips() + PATCH_WIDTH - 1) / PATCH_WIDTH,
              down = (a.strips() + PATCH_HEIGHT - 1) / PATCH_HEIGHT;
    const double cost = product_cost(digits) * a.rows * (a.cols + 2) * b.cols;
    parallel_for(across * down, cost / std::max(across * down, 1), [&](int task) {
        const int first = PATCH_WIDTH * (across - 1 - task / down),
                  top = PATCH_HEIGHT * (task % down);
        for (int row_strip = top; row_strip < std::min(a.strips(), top + PATCH_HEIGHT); ++row_strip)
            for (int strip = options.symmetric ? std::max(first, row_strip) : first;
                 strip < std::min(b.strips(), first + PATCH_WIDTH); ++strip)
                tile(row_strip, strip);
    });
    if (options.symmetric) out.mirror_upper_triangle();
    return out;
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
    parallel_for(
        out.strips(), product_cost(digits) * STRIP * STRIP * (most_pairs + 4), [&](int strip) {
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
