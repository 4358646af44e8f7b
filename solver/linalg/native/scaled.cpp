#include "scaled.hpp"

#include <numeric>

#include "parallel.hpp"

namespace sixpoint {
namespace {

constexpr int MAX_SUM = STRIP * (MAX_FIXED_DIGITS + 4);
constexpr int SORTED_TOGETHER = 128;  // Neighbours share their vectors, and should stay near.
constexpr double PAIRING_DIGITS = 4e5;  // Small cones go together while this fits in a cache.

using Terms = std::vector<const LowRankPattern::Pairs*>;  // of one cone, by constraint

// For the STRIP constraints from `first` on, the columns of g that their terms number `layer` name.
// As g is symmetric, they are read as rows.
void gather(const Fixed& out, const Fixed& g, const Terms& terms, int first, std::size_t layer) {
    const DigitLoops& loops = digit_loops();
    for (int side = 0; side < 2; ++side) {
        const double* cells[STRIP];
        std::ptrdiff_t steps[STRIP];
        for (int lane = 0; lane < STRIP; ++lane) {
            const std::size_t q = first + lane;
            const bool present = q < terms.size() && layer < terms[q]->size();
            cells[lane] =
                present ? g.cell(side ? (*terms[q])[layer].second : (*terms[q])[layer].first, 0)
                        : ZEROS;
            steps[lane] = present ? g.rows * g.step() : 0;
        }
        for (int row = 0; row < out.rows; row += STRIP) {
            loops.transpose(out.cell(row, 2 * static_cast<int>(layer) + side),
                            std::min(STRIP, out.rows - row), cells, out.digits);
            for (int lane = 0; lane < STRIP; ++lane) cells[lane] += steps[lane];
        }
    }
}

// For terms (a, b) and (c, d), 2·Tr(Â_p·Â_q) gains G_bc·G_ad + G_ac·G_bd, with G = VᵀTᵀTV.
void add_to_strip(const Fixed& sums, int strip, const Fixed& g, const Terms& terms, int digits) {
    const DigitLoops& loops = digit_loops();
    const int end = STRIP * strip + sums.lanes(strip);
    int layers = 0, reach = 0, longest = 0;
    for (int p = 0; p < end; ++p) {
        longest = std::max(longest, static_cast<int>(terms[p]->size()));
        if (p >= STRIP * strip) layers = std::max(layers, static_cast<int>(terms[p]->size()));
        for (const auto& [a, b] : *terms[p]) reach = std::max({reach, a + 1, b + 1});
    }
    if (!layers) return;
    const Fixed columns(Exponents(reach), Exponents(2 * layers * STRIP), digits, Fill::later);
    for (int layer = 0; layer < layers; ++layer) gather(columns, g, terms, STRIP * strip, layer);
    std::vector<CellPair> pairs(2 * layers * longest);
    for (int p = 0; p < end; ++p) {
        int count = 0;
        for (const auto& [a, b] : *terms[p])
            for (int side = 0; side < 2 * layers; ++side)
                pairs[count++] = {columns.cell(a, side), columns.cell(b, side ^ 1)};
        if (count) loops.multiply(sums.cell(p, strip), pairs.data(), count, digits);
    }
}

}  // namespace

ScaledBlock::ScaledBlock(std::shared_ptr<const LowRankPattern> pattern, const Matrix* vectors,
                         const ConeScaling* scalings, int log_condition, int accuracy)
    : pattern_(std::move(pattern)),
      digits_(digits_for(log_condition + accuracy)),
      half_digits_(digits_for(log_condition / 2 + accuracy)) {
    for (int c = 0; c < pattern_->cones(); ++c)
        cost_of_cone_ = std::max(cost_of_cone_, product_cost(half_digits_) * vectors[c].rows *
                                                    (vectors[c].rows + 20) * vectors[c].cols);
    std::vector<Exponents> lengths(pattern_->cones());
    columns_.resize(lengths.size()), rows_.resize(lengths.size());
    parallel_for(pattern_->cones(), cost_of_cone_, [&](int c) {
        const Fixed& basis = scalings[c].basis;
        const int digits = digits_for((scalings[c].log_condition + log_condition) / 2 + accuracy),
                  n = basis.rows;
        const View used =
            vectors[c].block(0, 0, n, static_cast<int>(pattern_->cone(c).kinds.size()));
        columns_[c] = cross(basis, fitted(used, negated(basis.row_exponents), digits), digits);
        lengths[c] = fitting(columns_[c], Exponents(n));
        for (int& exponent : lengths[c]) exponent += (bits_to_count(n) + 1) / 2;
    });
    Exponents of_kind(pattern_->kinds(), EMPTY);
    for (int c = 0; c < pattern_->cones(); ++c)
        for (std::size_t a = 0; a < lengths[c].size(); ++a) {
            int& top = of_kind[pattern_->cone(c).kinds[a]];
            top = std::max(top, lengths[c][a]);
        }
    grid_.assign(pattern_->size(), EMPTY);
    for (int c = 0; c < pattern_->cones(); ++c) {
        const LowRankPattern::Cone& cone = pattern_->cone(c);
        Exponents& own = lengths[c];
        for (std::size_t a = 0; a < own.size(); ++a) own[a] = of_kind[cone.kinds[a]];
        std::size_t longest = 0;
        for (int p = 0; p < pattern_->size(); ++p) {
            for (const auto& [a, b] : cone.terms[p]) grid_[p] = own[a] + own[b];
            longest = std::max(longest, cone.terms[p].size());
        }
        most_pairs_ += static_cast<int>(longest) * strips_for(columns_[c].rows);
    }
    parallel_for(pattern_->cones(), cost_of_cone_, [&](int c) {
        columns_[c] = on_grid(columns_[c], Exponents(columns_[c].rows), lengths[c], half_digits_);
        rows_[c] = transposed(columns_[c]);
    });
}

Matrix ScaledBlock::apply(const Fixed* z, int limbs) const {
    std::vector<Fixed> images(pattern_->cones());
    parallel_for(pattern_->cones(), cost_of_cone_, [&](int c) {
        images[c] = transposed(cross(z[c], columns_[c], half_digits_, {false, true}));
    });
    Fixed out = sums_of_lanes(grid_, half_digits_, most_pairs_, [&](int p, CellPair* pairs) {
        for (int c = 0; c < pattern_->cones(); ++c)
            for (const auto& [a, b] : pattern_->cone(c).terms[p])
                for (int strip = 0; strip < rows_[c].strips(); ++strip)
                    *pairs++ = {rows_[c].cell(a, strip), images[c].cell(b, strip)};
        return pairs;
    });
    const Fixed* sized =
        std::find_if(z, z + pattern_->cones(), [](const Fixed& a) { return a.rows; });
    if (sized < z + pattern_->cones()) out.row_exponents[0] += sized->col_exponents[0];
    const Matrix row = to_numbers(out, limbs);
    return {row.transposed(), row};
}

void ScaledBlock::adjoint(Fixed* out, View x) const {
    const DigitLoops& loops = digit_loops();
    const int digits = half_digits_;
    Exponents inner = negated(grid_);
    for (int p = 0; p < x.rows; ++p) inner[p] += pattern_->is_halved(p);
    const int exponent = fitting(x, inner)[0] + bits_to_count(pattern_->most_uses());
    const Fixed weights = on_grid(x, inner, {exponent}, digits);
    for (int s = 0; s < x.rows * digits; ++s)
        std::fill_n(weights.cell(0, 0) + STRIP * s + 1, STRIP - 1, weights.cell(0, 0)[STRIP * s]);
    parallel_for(pattern_->cones(), cost_of_cone_, [&](int c) {
        const Fixed& v = rows_[c];
        const Fixed weighted(Exponents(v.rows), Exponents(v.cols, exponent), digits, Fill::later);
        std::vector<CellPair> pairs(pattern_->most_uses());
        alignas(64) double sum[MAX_SUM];
        for (int strip = 0; strip < v.strips(); ++strip)
            for (int b = 0; b < v.rows; ++b) {
                int count = 0;
                for (const auto& [p, a] : pattern_->cone(c).ordered_by_column[b])
                    pairs[count++] = {weights.cell(p, 0), v.cell(a, strip)};
                std::fill_n(sum, STRIP * (digits + 2), 0);
                loops.multiply(sum, pairs.data(), count, digits);
                loops.carry(weighted.cell(b, strip), sum, digits + 2, 1);
            }
        out[c] = cross(weighted, v, digits, {true, false});
    });
}

// Constraints that share the lanes of a cell should have about as many terms, so they are sorted.
Fixed ScaledBlock::schur() const {
    std::vector<int> counts(grid_.size()), order(grid_.size()), places(grid_.size());
    for (int c = 0; c < pattern_->cones(); ++c)
        for (int p = 0; p < pattern_->size(); ++p)
            counts[p] += static_cast<int>(pattern_->cone(c).terms[p].size());
    std::iota(order.begin(), order.end(), 0);
    for (int first = 0; first < pattern_->size(); first += SORTED_TOGETHER)
        std::stable_sort(order.begin() + first,
                         order.begin() + std::min(first + SORTED_TOGETHER, pattern_->size()),
                         [&](int p, int q) { return counts[p] > counts[q]; });
    Exponents grid;
    for (int i = 0; i < pattern_->size(); ++i)
        grid.push_back(grid_[order[i]]), places[order[i]] = i;

    const Fixed sums(grid, grid, digits_ + 2);
    for (int first = 0, end = 0; first < pattern_->cones(); first = end) {
        for (double held = 0; end < pattern_->cones() && held < PAIRING_DIGITS; ++end)
            held += 1.0 * digits_ * columns_[end].cols * columns_[end].cols;
        add_schur_terms(sums, first, end, order);
    }
    Fixed out(grid, grid, digits_ + 1, Fill::later);
    for (int& exponent : out.col_exponents) exponent += DIGIT_BITS - 1;
    parallel_for(out.strips(), 2.0 * digits_ * out.rows, [&](int strip) {
        for (int p = 0; p < STRIP * strip + out.lanes(strip); ++p)
            digit_loops().carry(out.cell(p, strip), sums.cell(p, strip), sums.digits, 0);
    });
    out.mirror_upper_triangle();
    return std::is_sorted(order.begin(), order.end()) ? out : in_order(out, places);
}

void ScaledBlock::add_schur_terms(const Fixed& sums, int first, int end,
                                  const std::vector<int>& order) const {
    std::vector<Fixed> pairings(end - first);
    std::vector<Terms> terms(end - first);
    parallel_for(end - first, [&](int n) {
        const Fixed& v = columns_[first + n];
        if (!v.rows) return;
        for (const int p : order) terms[n].push_back(&pattern_->cone(first + n).terms[p]);
        pairings[n] = cross(v, v, digits_, {true, true});
    });
    parallel_for(sums.strips(), 20.0 * digits_ * sums.rows * (end - first), [&](int from_last) {
        for (int n = 0; n < end - first; ++n)
            if (!terms[n].empty())
                add_to_strip(sums, sums.strips() - 1 - from_last, pairings[n], terms[n], digits_);
    });
}

}  // namespace sixpoint
