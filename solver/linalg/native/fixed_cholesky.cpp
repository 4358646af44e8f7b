#include "fixed_cholesky.hpp"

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
};

// Solves for one triangular matrix, STRIP rows at a time. Each row is −(a sum)/√pivot, where the
// sum has a given start, and a product for each row that is already known.
class Substitution {
public:
    Substitution(Fixed& rows, const Fixed& coefficients)
        : rows_(rows),
          coefficients_(coefficients),
          slots_(rows.digits + 2),
          sums_(static_cast<std::size_t>(rows.strips()) * STRIP * STRIP * slots_) {}

    void clear(int block) {
        std::fill(sums_.begin() + block * STRIP * STRIP * slots_, sums_.end(), 0);
    }
    double* sum(int row, int strip) {
        return &sums_[(strip * STRIP + row % STRIP) * STRIP * slots_];
    }

    // The rows from `row` on, `count` of them, take in the known rows `first` … `end`.
    void add_products(int row, int count, int first, int end) {
        const int block = row / STRIP;
        const double work = 1.0 * count * (end - first) * (rows_.cols - row);
        parallel_if_large(rows_.strips() - block, work, [&](int index) {
            const int strip = block + index, depth = std::min(end, STRIP * strip + STRIP) - first;
            if (depth > 0)
                loops_.cross({sum(row, strip), coefficients_.entry(first, row),
                              rows_.cell(first, strip), coefficients_.step(), rows_.step(),
                              coefficients_.digits, rows_.digits, count, depth});
        });
    }

    // The sum as a cell of one more digit, whose first has the unit 1.
    void settle(double* cell, int row, int strip) {
        loops_.carry(cell, sum(row, strip), slots_, 0);
        if (strip == row / STRIP)
            for (int s = 0; s < slots_ - 1; ++s) std::fill_n(cell + STRIP * s, row % STRIP, 0);
    }

    // False if an entry would not be below 1/2.
    bool finish(int row, const Reciprocal& reciprocal) {
        const int digits = rows_.digits + 1;
        const double limit = std::ldexp(0.49 / std::abs(reciprocal.rounded),
                                        SIZE_POWER - DIGIT_BITS - reciprocal.exponent);
        alignas(64) double cell[MAX_CELL], shifted[MAX_CELL], product[MAX_CELL], sizes[STRIP];
        int shifts[STRIP];
        std::fill_n(shifts, STRIP, reciprocal.exponent);
        for (int strip = row / STRIP; strip < rows_.strips(); ++strip) {
            settle(cell, row, strip);
            loops_.sizes(sizes, cell, digits);
            for (const double size : sizes)
                if (std::abs(size) >= limit) return false;
            loops_.shift(shifted, digits, cell, digits, shifts);
            const CellPair pair{shifted, reciprocal.mantissa.data()};
            std::fill_n(product, STRIP * (digits + 2), 0);
            loops_.multiply(product, &pair, 1, digits);
            loops_.carry(rows_.cell(row, strip), product, digits + 2, 2);
        }
        return true;
    }

private:
    const DigitLoops& loops_ = digit_loops();
    Fixed& rows_;
    const Fixed& coefficients_;
    int slots_;
    std::vector<double> sums_;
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
    split(out.mantissa.data(), digits, root, limbs, exponent);
    for (int s = 0; s < STRIP * digits; s += STRIP)
        std::fill_n(&out.mantissa[s + 1], STRIP - 1, out.mantissa[s]);
    return out;
}

// R with a = RᵀR, for a matrix whose diagonal is below 1/8.
std::optional<Fixed> upper_factor(const Fixed& a, std::vector<Reciprocal>& reciprocals) {
    Fixed r(Exponents(a.rows), a.col_exponents, a.digits);
    Substitution rows(r, r);
    for (int block = 0; block < r.strips(); ++block) {
        const int first = STRIP * block, end = first + r.lanes(block);
        rows.clear(block);
        for (int strip = block; strip < r.strips(); ++strip)
            for (int j = first; j < end; ++j)
                std::transform(a.cell(j, strip), a.cell(j, strip) + a.step(),
                               rows.sum(j, strip) + STRIP, std::negate<>());
        rows.add_products(first, end - first, 0, first);
        for (int j = first; j < end; ++j) {
            alignas(64) double cell[MAX_CELL];
            rows.add_products(j, 1, first, j);
            rows.settle(cell, j, block);
            auto reciprocal = reciprocal_of(cell + j % STRIP, a.digits + 1);
            if (!reciprocal || !rows.finish(j, *reciprocal)) return std::nullopt;
            reciprocals.push_back(std::move(*reciprocal));
        }
    }
    return r;
}

// L⁻ᵀ, if its entries are below 2^(room − 1) on the grid.
std::optional<Fixed> inverse_of(const Fixed& l, const std::vector<Reciprocal>& reciprocals,
                                int room, int digits) {
    Fixed w(negated(l.row_exponents), Exponents(l.rows, room), digits);
    Substitution rows(w, l);
    const int slot = (room + DIGIT_BITS - 1) / DIGIT_BITS;
    for (int block = w.strips() - 1; block >= 0; --block) {
        const int first = STRIP * block, end = first + w.lanes(block);
        rows.clear(block);
        rows.add_products(first, end - first, end, w.rows);
        for (int j = end - 1; j >= first; --j) {
            rows.sum(j, block)[STRIP * slot + j % STRIP] -= 1 << (DIGIT_BITS * slot - room);
            rows.add_products(j, 1, j + 1, end);
            if (!rows.finish(j, reciprocals[j])) return std::nullopt;
        }
    }
    w.note_spans();
    return w;
}

// `grid` must put the diagonal below 1/8.
template <class Source>
std::optional<FixedCholesky> factorised_on(const Source& a, const Exponents& grid, int digits,
                                           int accuracy) {
    const Exponents needed = fitting(a, grid);
    const int room = (DIGIT_BITS * digits - accuracy) / 2 + 1;
    if (room < 2 || !std::equal(needed.begin(), needed.end(), grid.begin(), std::less_equal<>()))
        return std::nullopt;
    std::vector<Reciprocal> reciprocals;
    const auto upper = upper_factor(on_grid(a, grid, grid, digits), reciprocals);
    if (!upper) return std::nullopt;
    FixedCholesky out{transposed(*upper), {}, 0, {}};
    auto inverse =
        inverse_of(out.factor, reciprocals, room, std::min(digits, digits_for(room + accuracy)));
    if (!inverse) return std::nullopt;
    out.inverse = std::move(*inverse);
    for (const int exponent : fitting(out.inverse, out.inverse.row_exponents))
        out.log_condition = std::max(out.log_condition, 2 * (exponent - 1));
    for (int j = 0; j < a.rows; ++j)
        out.pivots.push_back(grid[j] - reciprocals[j].exponent -
                             std::log2(-reciprocals[j].rounded));
    return out;
}

// For a diagonal entry below 2^exponent.
int grid_for(int exponent) { return (exponent + 4) >> 1; }

}  // namespace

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
    auto out = factorised_on(a, grid, digits, accuracy);
    if (out) out->inverse = rows_in_order(out->inverse, reversed), out->factor = Fixed();
    return out;
}

std::optional<FixedCholesky> factorised(View a, int digits, int accuracy) {
    Exponents grid(a.rows);
    for (int i = 0; i < a.rows; ++i) {
        if (sign_of(a(i, i)) <= 0) return std::nullopt;
        grid[i] = grid_for(bit_exponent(a(i, i), a.limbs));
    }
    const Matrix whole(a.rows, a.rows, a.limbs, Fill::later);
    for (int i = 0; i < a.rows; ++i)
        for (int j = 0; j <= i; ++j) copy_number(whole(i, j), a(i, j), a.limbs);
    mirror_lower_triangle(whole);
    return factorised_on(View(whole), grid, digits, accuracy);
}

// With X = L·Lᵀ and LᵀYL = Eᵀ·D·E, the basis is T = D^(1/4)·E·L⁻¹.
std::optional<ConeScaling> scaling_of(View X, View Y, int power, int log_condition, int most) {
    std::optional<FixedCholesky> x;
    while (!(x = factorised(X, digits_for(log_condition + SCALING_ACCURACY), SCALING_ACCURACY))) {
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
