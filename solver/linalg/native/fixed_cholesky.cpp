#include "fixed_cholesky.hpp"

#include <atomic>
#include <cmath>
#include <numeric>

#include "parallel.hpp"

namespace sixpoint {
namespace {

constexpr int MAX_CELL = STRIP * (MAX_FIXED_DIGITS + 4);
constexpr int SCALING_ACCURACY = 50;
// Of the eigenvalues of XY in one cone; beyond it, doubles cannot tell how far the cone's edge is.
constexpr double LEAST_RATIO = 1e-7, LEAST_EIGENVALUE = 1e-12;

// −1/√pivot = mantissa·2^exponent, in every lane of a cell.
struct Reciprocal {
    std::vector<double> mantissa;
    double rounded;
    int exponent;
    double limit = 0;  // of the sums that it may multiply, as `DigitLoops::sizes` gives them
};

// STRIP rows of one strip of a triangular matrix. Each row is −(a sum)/√pivot, where the sum has a
// given start, and a product for each row that is already known.
class Tile {
public:
    // `panel` has a cell of `panel_digits` for each row k: its coefficients in the rows of the
    // tile.
    Tile(const Fixed& matrix, int strip, bool on_diagonal, const double* panel, int panel_digits)
        : matrix_(matrix),
          strip_(strip),
          on_diagonal_(on_diagonal),
          panel_(panel),
          panel_digits_(panel_digits),
          slots_(matrix.digits + 2) {
        std::fill_n(sums_, STRIP * STRIP * slots_, 0);
    }

    double* sum(int row) { return sums_ + row % STRIP * STRIP * slots_; }

    // The rows from `row` on, `count` of them, take in the known rows `first` … `end`.
    void add_products(int row, int count, int first, int end) {
        const std::ptrdiff_t step = STRIP * panel_digits_;
        if (first < end)
            loops_.cross({sum(row), panel_ + first * step + row % STRIP,
                          matrix_.cell(first, strip_), step, matrix_.step(), panel_digits_,
                          matrix_.digits, count, end - first});
    }

    // The sum as a cell of one more digit, whose first has the unit 1.
    void settle(double* cell, int row) {
        loops_.carry(cell, sum(row), slots_, 0);
        if (on_diagonal_)
            for (int s = 0; s < slots_ - 1; ++s) std::fill_n(cell + STRIP * s, row % STRIP, 0);
    }

    // False if an entry would not be below 1/2.
    bool finish(int row, const Reciprocal& reciprocal) {
        const int digits = matrix_.digits + 1;
        alignas(64) double cell[MAX_CELL], shifted[MAX_CELL], product[MAX_CELL], sizes[STRIP];
        int shifts[STRIP];
        std::fill_n(shifts, STRIP, reciprocal.exponent);
        settle(cell, row);
        loops_.sizes(sizes, cell, digits);
        for (const double size : sizes)
            if (std::abs(size) >= reciprocal.limit) return false;
        loops_.shift(shifted, digits, cell, digits, shifts, 1);
        const CellPair pair{shifted, reciprocal.mantissa.data()};
        std::fill_n(product, STRIP * (digits + 2), 0);
        loops_.multiply(product, &pair, 1, digits);
        loops_.carry(matrix_.cell(row, strip_), product, digits + 2, 2);
        return true;
    }

private:
    const DigitLoops& loops_ = digit_loops();
    const Fixed& matrix_;
    int strip_;
    bool on_diagonal_;
    const double* panel_;
    int panel_digits_, slots_;
    alignas(64) double sums_[STRIP * MAX_CELL];
};

// From the digits of −pivot, the first of which has the unit 1.
std::optional<Reciprocal> reciprocal_of(const double* entry, int digits) {
    Word pivot[MAX_LIMBS + 1], root[MAX_LIMBS + 1];
    const int limbs = limbs_for(DIGIT_BITS * (digits - 1));
    join(pivot, limbs, entry, digits, DIGIT_BITS);
    if (sign_of(pivot) >= 0) return std::nullopt;
    pivot[0] = header(1, exponent_of(pivot));
    inverse_sqrt(root, pivot, limbs);
    root[0] = header(-1, exponent_of(root));
    const int exponent = bit_exponent(root, limbs) + 2;
    Reciprocal out{std::vector<double>(STRIP * digits), to_double(root, limbs, -exponent),
                   exponent};
    out.limit = std::ldexp(0.49 / std::abs(out.rounded), SIZE_POWER - DIGIT_BITS - exponent);
    split(out.mantissa.data(), digits, root, limbs, exponent);
    for (int s = 0; s < STRIP * digits; s += STRIP)
        std::fill_n(&out.mantissa[s + 1], STRIP - 1, out.mantissa[s]);
    return out;
}

// R with a = RᵀR and then R⁻¹, STRIP rows at a time. The rows need one panel of coefficients, which
// all ranks receive; each then solves for its own columns, and its threads take a strip each.
class Factoriser {
public:
    std::vector<Reciprocal> reciprocals;
    std::atomic<bool> failed{false};

    Factoriser(const Ranks& ranks, int size) : ranks_(ranks), size_(size) {}

    // The diagonal of `a` must be below 1/8.
    Fixed factor(const Fixed& a) {
        Fixed r(Exponents(size_), a.col_exponents, a.digits);
        for (int first = 0; first < size_; first += STRIP) {
            const int block = first / STRIP, end = std::min(size_, first + STRIP);
            const double* panel = ranks_.owns(block) ? r.cell(0, block / ranks_.size) : nullptr;
            alignas(64) double pivots[MAX_CELL];
            const auto solve = [&](int strip, bool on_diagonal) {
                Tile tile(r, strip, on_diagonal, panel, r.digits);
                for (int j = first; j < end; ++j)
                    std::transform(a.cell(j, strip), a.cell(j, strip) + a.step(),
                                   tile.sum(j) + STRIP, std::negate<>());
                tile.add_products(first, end - first, 0, first);
                for (int j = first; j < end && !failed; ++j) {
                    tile.add_products(j, 1, first, j);
                    if (on_diagonal) {
                        alignas(64) double cell[MAX_CELL];
                        tile.settle(cell, j);
                        for (int s = j % STRIP; s < STRIP * (r.digits + 1); s += STRIP)
                            pivots[s] = cell[s];
                        add_reciprocal(pivots + j % STRIP, r.digits + 1);
                    }
                    if (failed || !tile.finish(j, reciprocals[j])) failed = true;
                }
            };
            if (ranks_.size > 1) std::fill_n(pivots, MAX_CELL, 0);
            if (panel) solve(block / ranks_.size, true);
            if (ranks_.size > 1) panel = broadcast(panel, end * r.step(), pivots);
            for (int j = static_cast<int>(reciprocals.size()); j < end && !failed; ++j)
                add_reciprocal(pivots + j % STRIP, r.digits + 1);
            if (failed) return r;
            for_strips_from(block + 1, r, first, [&](int strip) { solve(strip, false); });
        }
        return r;
    }

    // If its entries are below 2^(room − 1) on the grid.
    Fixed inverse(const Fixed& r, const Exponents& grid, int room, int digits) {
        Fixed w(negated(grid), Exponents(r.cols, room), digits);
        const int slot = (room + DIGIT_BITS - 1) / DIGIT_BITS;
        buffer_.resize(1 + size_ * r.step());
        for (int block = strips_for(size_) - 1; block >= 0; --block) {
            const int first = STRIP * block, end = std::min(size_, first + STRIP);
            double* const panel = buffer_.data();
            if (ranks_.size > 1) std::fill(panel + first * r.step(), &buffer_.back(), 0);
            for (int strip = first_own(block); strip < r.strips(); ++strip)
                transpose_tile(panel + first_column(strip) * r.step(), r.lanes(strip),
                               r.cell(first, strip), end - first, r.digits);
            add_up_from(first * r.step());
            if (failed) return w;
            for_strips_from(block, w, (size_ - first) / 2, [&](int strip) {
                const bool on_diagonal = first_column(strip) == first;
                Tile tile(w, strip, on_diagonal, panel, r.digits);
                tile.add_products(first, end - first, end, first_column(strip) + w.lanes(strip));
                for (int j = end - 1; j >= first && !failed; --j) {
                    if (on_diagonal)
                        tile.sum(j)[STRIP * slot + j % STRIP] -= 1 << (DIGIT_BITS * slot - room);
                    tile.add_products(j, 1, j + 1, end);
                    if (!tile.finish(j, reciprocals[j])) failed = true;
                }
            });
        }
        parallel_for(w.strips(), 1.0 * size_ * digits, [&](int strip) { w.note_span(strip); });
        return w;
    }

private:
    int first_own(int block) const { return (block - ranks_.rank + ranks_.size - 1) / ranks_.size; }
    int first_column(int strip) const { return STRIP * (strip * ranks_.size + ranks_.rank); }

    template <class Task>
    void for_strips_from(int block, const Fixed& a, int depth, const Task& task) const {
        parallel_for(a.strips() - first_own(block),
                     product_cost(a.digits) * STRIP * STRIP * (depth + 24),
                     [&](int from_last) { task(a.strips() - 1 - from_last); });
    }

    void add_reciprocal(const double* pivot, int digits) {
        auto reciprocal = reciprocal_of(pivot, digits);
        reciprocal ? reciprocals.push_back(std::move(*reciprocal)) : void(failed = true);
    }

    // The owner's panel and pivots. The others have no panel, and zeros for the pivots.
    const double* broadcast(const double* panel, std::ptrdiff_t count, double* pivots) {
        buffer_.assign(count + MAX_CELL + 1, 0);
        if (panel) std::copy_n(pivots, MAX_CELL, std::copy_n(panel, count, buffer_.begin()));
        add_up_from(0);
        std::copy_n(&buffer_[count], MAX_CELL, pivots);
        return buffer_.data();
    }

    // The last number tells all ranks of a failure, so that they stop at the same exchange.
    void add_up_from(std::ptrdiff_t start) {
        if (ranks_.size == 1) return;
        buffer_.back() = failed;
        ranks_.add_up(&buffer_[start], buffer_.size() - start);
        failed = buffer_.back() != 0;
    }

    const Ranks& ranks_;
    const int size_;
    std::vector<double> buffer_;
};

// `grid` must put the diagonal below 1/8. Only the upper triangle matters.
template <class Source>
std::optional<FixedCholesky> factorised_on(const Source& a, const Exponents& grid, int digits,
                                           int accuracy, bool with_factor,
                                           const Ranks& ranks = {}) {
    const Exponents needed = fitting(a, grid), own = ranks.own(grid);
    const int room = (DIGIT_BITS * digits - accuracy) / 2 + 1;
    if (room < 2) return std::nullopt;
    Factoriser work(ranks, a.rows);
    work.failed = !std::equal(needed.begin(), needed.end(), own.begin(), std::less_equal<>());
    const Fixed r =
        work.factor(work.failed ? Fixed(grid, own, digits) : on_grid(a, grid, own, digits));
    // Ranks know of a failure in the factor by its last exchange, as no tile comes after that.
    if (work.failed) return std::nullopt;
    FixedCholesky out{with_factor ? transposed(r) : Fixed(),
                      work.inverse(r, grid, room, std::min(digits, digits_for(room + accuracy))),
                      0,
                      {}};
    if (work.failed) return std::nullopt;
    for (const int exponent : fitting(out.inverse, out.inverse.row_exponents))
        out.log_condition = std::max(out.log_condition, 2 * (exponent - 1));
    for (int j = 0; j < a.rows; ++j)
        out.pivots.push_back(grid[j] - work.reciprocals[j].exponent -
                             std::log2(-work.reciprocals[j].rounded));
    return out;
}

// For a diagonal entry below 2^exponent.
int grid_for(int exponent) { return (exponent + 4) >> 1; }

}  // namespace

std::vector<int> Ranks::own(const std::vector<int>& all) const {
    std::vector<int> out;
    for (int j = 0; j < static_cast<int>(all.size()); ++j)
        if (owns(j / STRIP)) out.push_back(all[j]);
    return out;
}

// The last row is eliminated first. Columns of B tend to end early rather than begin late, and
// the zeros after their ends then survive the product with L⁻¹.
std::optional<FixedCholesky> factorised(const Fixed& given, int digits, int accuracy) {
    std::vector<int> reversed(given.rows);
    std::iota(reversed.rbegin(), reversed.rend(), 0);
    const Fixed a = in_order(given, reversed);
    Exponents grid = a.row_exponents;
    double sizes[STRIP];
    for (int i = 0; i < a.rows; ++i) {
        digit_loops().sizes(sizes, a.cell(i, i / STRIP), a.digits);
        if (sizes[i % STRIP] <= 0) return std::nullopt;
        const int exponent = exponent_for_size(sizes[i % STRIP]) - 1;
        grid[i] = std::max(grid[i], grid_for(exponent + a.row_exponents[i] + a.col_exponents[i]));
    }
    auto out = factorised_on(a, grid, digits, accuracy, false);
    if (out) out->inverse = rows_in_order(out->inverse, reversed);
    return out;
}

std::optional<FixedCholesky> factorised(View a, int digits, int accuracy, bool with_factor) {
    Exponents grid(a.rows);
    for (int i = 0; i < a.rows; ++i) {
        if (sign_of(a(i, i)) <= 0) return std::nullopt;
        grid[i] = grid_for(bit_exponent(a(i, i), a.limbs));
    }
    const Matrix upper(a.rows, a.rows, a.limbs, Fill::later);
    parallel_for(a.rows, 2.0 * a.limbs * a.rows, [&](int i) {
        for (int j = 0; j < a.rows; ++j)
            j < i ? void(upper(i, j)[0] = 0) : copy_number(upper(i, j), a(j, i), a.limbs);
    });
    return factorised_on(View(upper), grid, digits, accuracy, with_factor);
}

std::optional<FixedCholesky> factorised(const Fixed& columns, const Exponents& diagonal, int digits,
                                        int accuracy, const Ranks& ranks) {
    Exponents grid;
    for (const int exponent : diagonal) {
        if (exponent == EMPTY) return std::nullopt;
        grid.push_back(grid_for(exponent));
    }
    return factorised_on(columns, grid, digits, accuracy, false, ranks);
}

// With X = L·Lᵀ and LᵀYL = Eᵀ·D·E, the basis is T = D^(1/4)·E·L⁻¹.
std::optional<ConeScaling> scaling_of(View X, View Y, int power, int log_condition, int most) {
    std::optional<FixedCholesky> x;
    while (!(
        x = factorised(X, digits_for(log_condition + SCALING_ACCURACY), SCALING_ACCURACY, true))) {
        if (log_condition >= most) return std::nullopt;
        log_condition = std::min(2 * log_condition + DIGIT_BITS, most);
    }
    const int n = X.rows;
    Square vectors = to_doubles(congruent(x->factor, Y, x->factor.digits), -4 * power);
    const auto values = diagonalise(vectors);
    if (!values) return std::nullopt;
    ConeScaling cone{{}, *values, std::move(x->pivots), x->log_condition};
    const double top = n ? *std::max_element(values->begin(), values->end()) : 1;
    Square rotation(n);
    for (int k = 0; k < n; ++k) {
        double& value = cone.eigenvalues[k];
        if (!(value > std::max(LEAST_RATIO * top, LEAST_EIGENVALUE))) return std::nullopt;
        value = std::sqrt(value);
        for (int i = 0; i < n; ++i) rotation[i][k] = vectors[k][i] * std::sqrt(value);
    }
    const int digits = x->inverse.digits,
              exponent = std::ilogb(1.02 * std::sqrt(std::sqrt(top))) + 2;
    const Fixed w = transposed(x->inverse);
    Fixed right = from_doubles(rotation, exponent, power, digits);
    if (n) right.col_exponents.assign(n, right.col_exponents[0] + w.row_exponents[0]);
    cone.basis = fitted(cross(w, right, digits), w.col_exponents, digits);
    return cone;
}

Fixed scaled_primal(const ConeScaling& cone, View a) {
    return congruent(cone.basis, a, digits_for(cone.log_condition + SCALING_ACCURACY));
}

Fixed unscaled_dual(const ConeScaling& cone, View a, int accuracy) {
    return congruent(transposed(cone.basis), a, digits_for(cone.log_condition + accuracy));
}

}  // namespace sixpoint
