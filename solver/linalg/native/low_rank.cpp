#include "low_rank.hpp"

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "parallel.hpp"

namespace sixpoint {
namespace {

// Entries of the pairings VᵀLV that are held at once.
constexpr double PAIRING_BUDGET = 100'000;

bool is_identity(View a) {
    Word one[MAX_LIMBS + 1];
    from_double(one, 1, 0, a.limbs);
    for (int i = 0; i < a.rows; ++i)
        for (int j = 0; j < a.cols; ++j)
            if (i == j ? !std::equal(one, one + a.limbs + 1, a(i, j)) : a(i, j)[0] != 0)
                return false;
    return true;
}

// Whether to multiply by the vectors entry by entry. A dense product costs about as much for each
// entry of V as 3 + rows/8 such terms, and the terms reach about half of the rows.
bool is_sparse(const Matrix& v) {
    double nonzeros = 0;
    for (const auto& rows : *v.by_column) nonzeros += static_cast<double>(rows.size());
    return nonzeros < v.cols * std::min(v.rows / 2.0, 6 + v.rows / 4.0);
}

// The rows outside which a column is zero. Those inside are nearly all filled.
struct Span {
    int first = 0, count = 0;
};

std::vector<Span> spans_of(const Matrix& v) {
    std::vector<Span> spans(v.cols);
    for (int a = 0; a < v.cols; ++a)
        if (const auto& rows = (*v.by_column)[a]; !rows.empty())
            spans[a] = {rows[0], rows.back() - rows[0] + 1};
    return spans;
}

// Vᵀ·Z, at least in the places that the terms of the cone read.
Matrix images_of(const LowRankPattern::Cone& cone, const Matrix& v, const std::vector<Span>& spans,
                 View z) {
    if (!is_sparse(v)) return product(v.transposed(), z);
    const Matrix images(v.cols, v.rows, v.limbs, Fill::later);
    SumOfProducts sum(v.limbs);
    std::vector<int> last_column(v.rows, -1);
    for (int b = 0; b < static_cast<int>(cone.by_column.size()); ++b)
        for (const auto& [p, a] : cone.by_column[b])
            for (int i = spans[a].first; i < spans[a].first + spans[a].count; ++i) {
                if (std::exchange(last_column[i], b) == b) continue;
                const auto [first, count] = spans[b];
                if (count) sum.add(v(first, b), v.row_step, z(i, first), z.col_step, count);
                sum.store(images(b, i));
            }
    return images;
}

// Row b is Σ x_p·v_a over the terms (p, a) that end in b.
Matrix weighted_partners(const LowRankPattern::Cone& cone, const Matrix& v, View x) {
    const Matrix weighted(v.cols, v.rows, v.limbs);
    SumOfProducts sum(v.limbs);
    std::vector<std::vector<SumOfProducts::Term>> by_row(v.rows);
    for (int b = 0; b < static_cast<int>(cone.by_column.size()); ++b) {
        for (const auto& [p, a] : cone.by_column[b])
            if (x(p, 0)[0])
                for (const int i : (*v.by_column)[a]) by_row[i].push_back({x(p, 0), v(i, a)});
        for (int i = 0; i < v.rows; ++i)
            if (!by_row[i].empty()) {
                for (const auto& [weight, entry] : by_row[i]) sum.add(weight, entry);
                sum.store(weighted(b, i)), by_row[i].clear();
            }
    }
    return weighted;
}

}  // namespace

LowRankPattern::LowRankPattern(int cones, const std::vector<std::vector<Term>>& constraints)
    : cones_(std::max(cones, 0)) {
    if (cones < 1) throw std::invalid_argument("a block of constraints needs a cone");
    for (Cone& cone : cones_)
        cone.terms.resize(constraints.size()), cone.ordered.resize(constraints.size());
    for (const auto& terms : constraints) {
        const int p = size();
        halved_.push_back(
            std::any_of(terms.begin(), terms.end(), [](const Term& t) { return t[1] != t[2]; }));
        for (const auto& [index, a, b] : terms) {
            if (index < 0 || index >= cones || a < 0 || b < 0)
                throw std::invalid_argument("a term is out of range");
            Cone& cone = cones_[index];
            cone.terms[p].emplace_back(a, b);
            cone.ordered[p].emplace_back(a, b);
            if (halved_[p]) cone.ordered[p].emplace_back(b, a);
            cone.by_column.resize(std::max({columns_needed(index), a + 1, b + 1}));
            cone.by_column[b].emplace_back(p, a);
        }
    }
    for (Cone& cone : cones_) {
        cone.ordered_by_column.resize(cone.by_column.size());
        for (int p = 0; p < size(); ++p)
            for (const auto& [a, b] : cone.ordered[p]) cone.ordered_by_column[b].emplace_back(p, a);
        for (const Pairs& uses : cone.ordered_by_column)
            most_uses_ = std::max(most_uses_, static_cast<int>(uses.size()));
    }
    sort_into_kinds(constraints);
}

// Union and find, over the columns of all cones.
void LowRankPattern::sort_into_kinds(const std::vector<std::vector<Term>>& constraints) {
    std::vector<int> parents;
    for (Cone& cone : cones_)
        while (cone.kinds.size() < cone.by_column.size())
            cone.kinds.push_back(kinds_), parents.push_back(kinds_++);
    const auto root = [&](int kind) {
        while (parents[kind] != kind) kind = parents[kind] = parents[parents[kind]];
        return kind;
    };
    for (const auto& terms : constraints)
        for (const Term& term : terms)
            for (const int side : {1, 2}) {
                const int first = root(cones_[terms[0][0]].kinds[terms[0][side]]);
                parents[root(cones_[term[0]].kinds[term[side]])] = first;
            }
    for (Cone& cone : cones_)
        for (int& kind : cone.kinds) kind = root(kind);
}

Matrix LowRankPattern::apply(const Matrix* vectors, const Matrix* z) const {
    std::vector<Matrix> images(cones());
    std::vector<std::vector<Span>> spans(cones());
    parallel_for(cones(), [&](int c) {
        spans[c] = spans_of(vectors[c]);
        images[c] = images_of(cones_[c], vectors[c], spans[c], z[c]);
    });
    Matrix out(size(), 1, z->limbs);
    double terms = 0;
    for (int c = 0; c < cones(); ++c) terms += 1.0 * vectors[c].rows * vectors[c].cols;
    parallel_for(size(), 5 * terms * out.limbs / std::max(size(), 1), [&](int p) {
        SumOfProducts sum(out.limbs);
        for (int c = 0; c < cones(); ++c)
            for (const auto& [a, b] : cones_[c].terms[p])
                if (const auto [first, count] = spans[c][a]; count)
                    sum.add(vectors[c](first, a), vectors[c].row_step, images[c](b, first),
                            images[c].col_step, count);
        sum.store(out(p, 0));
    });
    return out;
}

void LowRankPattern::adjoint(Matrix* out, const Matrix* vectors, View x) const {
    parallel_for(cones(), [&](int c) {
        const Matrix& v = vectors[c];
        const Matrix weighted = weighted_partners(cones_[c], v, x);
        out[c] = symmetrised(is_sparse(v) ? sparse_product(v, *v.by_row, weighted)
                                          : product(weighted.transposed(), v.transposed()));
    });
}

Matrix LowRankPattern::schur(const Matrix* vectors, const Matrix* left, const Matrix* right) const {
    Matrix out(size(), size(), left->limbs, Fill::later);
    for (int first = 0, end = 0; first < cones(); first = end) {
        for (double held = 0; end < cones() && held < PAIRING_BUDGET; ++end)
            held += static_cast<double>(vectors[end].cols) * vectors[end].cols;
        add_schur_terms(out, first, end, vectors, left, right);
    }
    for (int p = 0; p < size(); ++p)
        for (int q = 0; q <= p; ++q)
            if (const int halvings = halved_[p] + halved_[q])
                times_power_of_two(out(p, q), out(p, q), -halvings, out.limbs);
    mirror_lower_triangle(out);
    return out;
}

// Tr(v_a·v_bᵀ·L·v_c·v_dᵀ·R) = (VᵀLV)_bc · (VᵀRV)_ad.
void LowRankPattern::add_schur_terms(View out, int first, int end, const Matrix* vectors,
                                     const Matrix* left, const Matrix* right) const {
    std::vector<Matrix> pairings(2 * (end - first));
    parallel_for(2 * (end - first), [&](int index) {
        const int c = first + index / 2;
        const Matrix &middle = (index % 2 ? right : left)[c], &v = vectors[c];
        pairings[index] =
            product(v.transposed(), is_identity(middle) ? v : product(middle, v), {true, false});
    });
    parallel_for(size(), [&](int from_last) {
        const int p = size() - 1 - from_last;
        SumOfProducts sum(out.limbs);
        Word value[MAX_LIMBS + 1];
        for (int q = 0; q <= p; ++q) {
            for (int cone = first; cone < end; ++cone) {
                const View l = pairings[2 * (cone - first)], r = pairings[2 * (cone - first) + 1];
                const Pairs& of_q = cones_[cone].ordered[q];
                for (const auto& [a, b] : cones_[cone].ordered[p])
                    sum.add(l(b, 0), r(a, 0), of_q.data(), static_cast<int>(of_q.size()));
            }
            sum.store(first ? value : out(p, q));
            if (first) add(out(p, q), out(p, q), value, 1, out.limbs);
        }
    });
}

}  // namespace sixpoint
