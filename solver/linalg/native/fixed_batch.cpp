#include "fixed_batch.hpp"

#include <atomic>
#include <cmath>
#include <numeric>

namespace sixpoint {
namespace {

int rows_of(const ConeScaling& a) { return a.basis.rows; }
int cols_of(const ConeScaling& a) { return a.basis.cols; }
template <class Item>
int rows_of(const Item& a) {
    return a.rows;
}
template <class Item>
int cols_of(const Item& a) {
    return a.cols;
}

// make(n) for each item. `power` is 2 for work on each entry, and 3 for a product.
template <class Item, class Make>
auto mapped(const std::vector<Item>& items, int power, Make make) {
    std::vector<double> costs;
    for (const Item& a : items)
        costs.push_back(10 + 0.1 * rows_of(a) * cols_of(a) * (power > 2 ? 10 + rows_of(a) / 2 : 1));
    std::vector<decltype(make(0))> out(items.size());
    schedule(costs, [&](int n) { out[n] = make(n); });
    return out;
}

// Each `other` has as many rows as its item, and is a vector, a square or anything.
enum class Form { vector, square, any };
template <class Item, class Other>
void require_fit(const std::vector<Item>& items, const std::vector<Other>& others, Form form,
                 bool by_columns = false) {
    require(items.size() == others.size(), "the numbers of matrices differ");
    for (std::size_t n = 0; n < items.size(); ++n) {
        const int rows = by_columns ? cols_of(items[n]) : rows_of(items[n]), cols = others[n].cols;
        require(others[n].rows == rows &&
                    (form == Form::any || cols == (form == Form::vector ? 1 : rows)),
                "the shapes do not fit");
    }
}

template <class Item>
InverseCholesky inverses_of(const std::vector<Item>& items, const Indices& log_conditions,
                            int accuracy) {
    require_fit(items, items, Form::square);
    require(log_conditions.size() == items.size(), "each matrix needs its condition number");
    InverseCholesky out{
        {}, Indices(items.size(), -1), std::vector<std::vector<double>>(items.size())};
    out.transposed.items = mapped(items, 3, [&](int n) {
        auto result = factorised(items[n], digits_for(log_conditions[n] + accuracy), accuracy);
        if (!result) return Fixed();
        out.log_conditions[n] = result->log_condition, out.pivots[n] = std::move(result->pivots);
        return result->inverse;
    });
    return out;
}

}  // namespace

FixedBatch FixedBatch::of_doubles(const Squares& a, int power, int bits, const Indices& groups) {
    require(groups.size() == a.items.size(), "each matrix needs its group");
    require_below(groups, 1 << 30);
    std::vector<double> longest(
        groups.empty() ? 0 : 1 + *std::max_element(groups.begin(), groups.end()), 1e-300);
    for (std::size_t n = 0; n < groups.size(); ++n)
        for (int i = 0, size = a.items[n].size; i < size; ++i) {
            const double* row = a.items[n][i];
            const double square = std::inner_product(row, row + size, row, 0.0);
            if (!std::isfinite(square)) throw std::overflow_error("a double is not finite");
            longest[groups[n]] = std::max(longest[groups[n]], square);
        }
    const int digits = digits_for(bits);
    std::vector<double> costs;
    for (const Square& item : a.items) costs.push_back(5 + 0.2 * item.size * item.size);
    FixedBatch out{std::vector<Fixed>(a.items.size())};
    schedule(costs, [&](int n) {
        const int exponent = std::ilogb(1.02 * std::sqrt(longest[groups[n]])) + 2;
        out.items[n] = from_doubles(a.items[n], exponent, power, digits);
    });
    return out;
}

Squares FixedBatch::doubles(int power) const {
    require_fit(items, items, Form::square);
    return {mapped(items, 2, [&](int n) { return to_doubles(items[n], power); })};
}

Batch FixedBatch::exact(int bits) const {
    require_fit(items, items, Form::square);
    const int limbs = checked_limbs(bits);
    return {limbs, mapped(items, 3, [&](int n) { return to_numbers(items[n], limbs, true); })};
}

Batch FixedBatch::times(const Batch& vectors) const {
    require_fit(items, vectors.items, Form::vector, true);
    return {vectors.limbs,
            mapped(items, 2, [&](int n) { return times_vector(items[n], vectors.items[n]); })};
}

Batch FixedBatch::transposed_times(const Batch& vectors) const {
    require_fit(items, vectors.items, Form::vector);
    return {vectors.limbs, mapped(items, 2, [&](int n) {
                return transposed_times_vector(items[n], vectors.items[n]);
            })};
}

FixedBatch FixedBatch::cross(const Batch& right, const Indices& bits, int kept_bits) const {
    require_fit(items, right.items, Form::any);
    require(bits.size() == items.size(), "each matrix needs its bits");
    return {mapped(right.items, 3, [&](int n) {
        const Fixed& a = items[n];
        const int digits = digits_for(bits[n]);
        const Fixed b = fitted(View(right.items[n]), negated(a.row_exponents), digits);
        return fitted(sixpoint::cross(a, b, digits), Exponents(a.cols), digits_for(kept_bits));
    })};
}

FixedBatch FixedBatch::congruent(const FixedBatch& middle) const {
    require_fit(items, middle.items, Form::square);
    return {mapped(items, 3, [&](int n) {
        return sixpoint::congruent(items[n], middle.items[n], items[n].digits);
    })};
}

FixedBatch FixedBatch::congruent_numbers(const Batch& middle) const {
    require_fit(items, middle.items, Form::square);
    return {mapped(items, 3, [&](int n) {
        return sixpoint::congruent(items[n], middle.items[n], items[n].digits);
    })};
}

InverseCholesky InverseCholesky::of_fixed(const FixedBatch& a, const Indices& log_conditions,
                                          int accuracy) {
    return inverses_of(a.items, log_conditions, accuracy);
}

InverseCholesky InverseCholesky::of_numbers(const Batch& a, const Indices& log_conditions,
                                            int accuracy) {
    return inverses_of(a.items, log_conditions, accuracy);
}

std::optional<Scaling> Scaling::of(const Batch& X, const Batch& Y, int power,
                                   const Indices& log_conditions) {
    require_fit(X.items, X.items, Form::square);
    require_fit(X.items, Y.items, Form::square);
    require(log_conditions.size() == X.items.size(), "each matrix needs its condition number");
    std::atomic<bool> failed{false};
    Scaling out{mapped(X.items, 3, [&](int n) {
        auto cone = scaling_of(X.items[n], Y.items[n], power, log_conditions[n], bits_of(X.limbs));
        if (!cone) failed = true;
        return std::move(cone).value_or(ConeScaling());
    })};
    return failed ? std::nullopt : std::optional(std::move(out));
}

Indices Scaling::log_conditions() const {
    Indices out;
    for (const ConeScaling& cone : items) out.push_back(cone.log_condition);
    return out;
}

std::vector<std::vector<double>> Scaling::pivots() const {
    std::vector<std::vector<double>> out;
    for (const ConeScaling& cone : items) out.push_back(cone.pivots);
    return out;
}

Squares Scaling::eigenvalues() const {
    Squares out;
    for (const ConeScaling& cone : items) {
        Square& diagonal = out.items.emplace_back(cone.basis.rows);
        for (int i = 0; i < diagonal.size; ++i) diagonal[i][i] = cone.eigenvalues[i];
    }
    return out;
}

Squares Scaling::into(const Batch& a, int power) const {
    require_fit(items, a.items, Form::square);
    return {mapped(items, 3,
                   [&](int n) { return to_doubles(scaled_primal(items[n], a.items[n]), power); })};
}

Batch Scaling::out_of(const Batch& a, int accuracy) const {
    require_fit(items, a.items, Form::square);
    return {a.limbs, mapped(items, 3, [&](int n) {
                return to_numbers(unscaled_dual(items[n], a.items[n], accuracy), a.limbs, true);
            })};
}

ScaledBlocks::ScaledBlocks(const LowRankBlocks& blocks, const Scaling& scaling,
                           const Indices& log_conditions, int accuracy)
    : blocks_(blocks.patterns().size()), first_cone_{0} {
    require_fit(scaling.items, blocks.vectors().items, Form::any);
    require(log_conditions.size() == blocks_.size(), "each block needs its condition number");
    for (const ConeScaling& cone : scaling.items) cone_sizes_.push_back(cone.basis.rows);
    for (const auto& pattern : blocks.patterns()) {
        first_cone_.push_back(first_cone_.back() + pattern->cones());
        costs_.push_back(20 + static_cast<double>(pattern->size()) * pattern->size());
    }
    schedule(costs_, [&](int n) {
        blocks_[n] = ScaledBlock(blocks.patterns()[n], &blocks.vectors().items[first_cone_[n]],
                                 &scaling.items[first_cone_[n]], log_conditions[n], accuracy);
    });
}

Batch ScaledBlocks::apply(const FixedBatch& z, int bits) const {
    require(std::equal(z.items.begin(), z.items.end(), cone_sizes_.begin(), cone_sizes_.end(),
                       [](const Fixed& a, int size) { return a.rows == size && a.cols == size; }),
            "the shapes differ");
    Batch out{checked_limbs(bits), std::vector<Matrix>(blocks_.size())};
    schedule(costs_,
             [&](int n) { out.items[n] = blocks_[n].apply(&z.items[first_cone_[n]], out.limbs); });
    return out;
}

FixedBatch ScaledBlocks::adjoint(const Batch& x) const {
    require(x.items.size() == blocks_.size(), "each block needs its vector");
    FixedBatch out{std::vector<Fixed>(cone_sizes_.size())};
    schedule(costs_, [&](int n) {
        require(Shape(x.items[n].rows, x.items[n].cols) == Shape(blocks_[n].grid().size(), 1),
                "the shapes differ");
        blocks_[n].adjoint(&out.items[first_cone_[n]], x.items[n]);
    });
    return out;
}

FixedBatch ScaledBlocks::schur() const {
    FixedBatch out{std::vector<Fixed>(blocks_.size())};
    schedule(costs_, [&](int n) { out.items[n] = blocks_[n].schur(); });
    return out;
}

std::vector<Exponents> ScaledBlocks::grids() const {
    std::vector<Exponents> out;
    for (const ScaledBlock& block : blocks_) out.push_back(block.grid());
    return out;
}

FixedBatch ScaledBlocks::aligned(const Batch& a, const std::vector<Exponents>& grids) const {
    require(a.items.size() == blocks_.size() && grids.size() == blocks_.size(),
            "each block needs its matrix");
    return {mapped(a.items, 2, [&](int n) {
        require(a.items[n].rows == static_cast<int>(grids[n].size()), "the shapes differ");
        return fitted(View(a.items[n]), negated(grids[n]), blocks_[n].digits());
    })};
}

}  // namespace sixpoint
