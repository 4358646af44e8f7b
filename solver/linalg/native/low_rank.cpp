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

// Calls visit(b, i) once for each row i in which a partner a of column b is not zero.
template <class Visit>
void for_each_reached(const LowRankPattern::Cone& cone, const Matrix& v, Visit visit) {
    std::vector<int> last_column(v.rows, -1);
    for (int b = 0; b < static_cast<int>(cone.by_column.size()); ++b)
        for (const auto& [p, a] : cone.by_column[b])
            for (const int i : (*v.by_column)[a])
                if (std::exchange(last_column[i], b) != b) visit(b, i);
}

// Vᵀ·Z, at least in the places that the terms of the cone read.
Matrix images_of(const LowRankPattern::Cone& cone, const Matrix& v, View z) {
    if (!is_sparse(v)) return product(v.transposed(), z);
    const Matrix images(v.cols, v.rows, v.limbs, Fill::later);
    SumOfProducts sum(v.limbs);
    for_each_reached(cone, v, [&](int b, int i) {
        for (const int j : (*v.by_column)[b]) sum.add(v(j, b), z(i, j));
        sum.store(images(b, i));
    });
    return images;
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
    parallel_for(cones(), [&](int c) { images[c] = images_of(cones_[c], vectors[c], z[c]); });
    Matrix out(size(), 1, z->limbs);
    double terms = 0;
    for (int c = 0; c < cones(); ++c) terms += 1.0 * vectors[c].rows * vectors[c].cols;
    parallel_for(size(), 5 * terms * out.limbs / std::max(size(), 1), [&](int p) {
        SumOfProducts sum(out.limbs);
        for (int c = 0; c < cones(); ++c)
            for (const auto& [a, b] : cones_[c].terms[p])
                for (const int i : (*vectors[c].by_column)[a])
                    sum.add(vectors[c](i, a), images[c](b, i));
        sum.store(out(p, 0));
    });
    return out;
}

void LowRankPattern::adjoint(Matrix* out, const Matrix* vectors, View x) const {
    parallel_for(cones(), [&](int c) {
        const Matrix& v = vectors[c];
        const Matrix weighted(v.rows, v.cols, v.limbs);
        SumOfProducts sum(v.limbs);
        for_each_reached(cones_[c], v, [&](int b, int i) {
            for (const auto& [p, a] : cones_[c].by_column[b]) sum.add(x(p, 0), v(i, a));
            sum.store(weighted(i, b));
        });
        out[c] = symmetrised(is_sparse(v) ? sparse_product(v, *v.by_row, weighted.transposed())
                                          : product(weighted, v.transposed()));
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
