#include "sparse.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "parallel.hpp"

namespace sixpoint {
namespace {

// A product inside a product of matrices costs about an eighth of one inside a plain sum.
constexpr int MATRIX_SPEED = 8;

int triangle(int size) { return size * (size + 1) / 2; }

void copy_times_power(Word* out, const Word* x, int power, int limbs) {
    if (power && x[0]) return times_power_of_two(out, x, power, limbs);
    copy_number(out, x, limbs);
}

template <class Make>
Batch mapped(const Batch& batch, Make make) {
    std::vector<double> costs;
    for (const Matrix& a : batch.items) costs.push_back(1 + 0.3 * a.rows * a.cols);
    Batch out{batch.limbs, std::vector<Matrix>(costs.size())};
    schedule(costs, [&](int n) { out.items[n] = make(batch.items[n]); });
    return out;
}

}  // namespace

Batch packed(const Batch& matrices, int power) {
    return mapped(matrices, [&](const Matrix& a) {
        require(a.rows == a.cols, "a matrix is not square");
        const Matrix out(triangle(a.rows), 1, a.limbs, Fill::later);
        for (int c = 0, p = 0; c < a.rows; ++c)
            for (int r = 0; r <= c; ++r)
                copy_times_power(out(p++, 0), a(c, r), r < c ? power : 0, a.limbs);
        return out;
    });
}

Batch unpacked(const Batch& vectors, int power) {
    return mapped(vectors, [&](const Matrix& v) {
        const int size = static_cast<int>(std::sqrt(2.0 * v.rows));
        require(v.rows == triangle(size) && v.cols == 1, "a vector is not a packed matrix");
        const Matrix out(size, size, v.limbs, Fill::later);
        for (int c = 0, p = 0; c < size; ++c)
            for (int r = 0; r <= c; ++r)
                copy_times_power(out(c, r), v(p++, 0), r < c ? power : 0, v.limbs);
        mirror_lower_triangle(out);
        return out;
    });
}

SparsePattern::SparsePattern(const Indices& sizes, const Indices& heights,
                             const std::vector<Indices>& columns, int variables)
    : cones_(sizes.size()),
      runs_(std::max(variables, 0)),
      columns_(columns),
      variables_(variables) {
    require(heights.size() == columns.size() && variables >= 0, "each piece needs its columns");
    require_below(sizes, 1 << 15);
    Indices counts(variables);
    for (std::size_t k = 0; k < heights.size(); ++k) {
        require_below(columns[k], variables);
        shapes_.emplace_back(heights[k], static_cast<int>(columns[k].size()));
        for (const int i : columns[k]) counts[i] += heights[k], count_ += heights[k];
    }
    int piece = 0, row = 0;
    const auto has_row = [&] {
        while (piece < static_cast<int>(heights.size()) && row >= heights[piece]) ++piece, row = 0;
        return piece < static_cast<int>(heights.size());
    };
    for (int j = 0; j < static_cast<int>(sizes.size()); ++j) {
        Cone& cone = cones_[j];
        cone.size = sizes[j];
        for (int c = 0, p = 0; c < cone.size; ++c)
            for (int r = 0; r <= c; ++r, ++p, ++row) {
                require(has_row(), "the pieces have too few rows");
                const int position = static_cast<int>(cone.positions.size());
                for (int col = 0; col < shapes_[piece].second; ++col)
                    cone.entries.push_back({columns[piece][col], position, piece, row, col});
                if (shapes_[piece].second) cone.positions.push_back({r, c, p});
            }
        std::stable_sort(cone.entries.begin(), cone.entries.end(),
                         [&](const Entry& a, const Entry& b) {
                             return std::pair(counts[a.variable], a.variable) >
                                    std::pair(counts[b.variable], b.variable);
                         });
        for (int e = 0; e < static_cast<int>(cone.entries.size()); ++e) {
            std::vector<Run>& runs = runs_[cone.entries[e].variable];
            if (runs.empty() || runs.back().cone != j) runs.push_back({j, e, e});
            ++runs.back().end;
        }
        const int used = static_cast<int>(cone.positions.size());
        if (2.0 * static_cast<double>(cone.entries.size()) > 1.0 * used * variables)
            cone.dense_start = dense_rows_, dense_rows_ += used;
        most_positions_ = std::max(most_positions_, used), largest_ = std::max(largest_, cone.size);
    }
    require(!has_row(), "the pieces have too many rows");
}

void SparsePattern::require_fit(const Batch& pieces, int limbs) const {
    require(pieces.limbs == limbs, "the precisions differ");
    require(pieces.shapes() == shapes_, "the pieces do not fit their pattern");
}

Batch SparsePattern::times(const Batch& pieces, const Batch& y) const {
    require_fit(pieces, y.limbs);
    require(y.shapes() == std::vector<Shape>{{variables_, 1}}, "the shapes differ");
    // The pieces' rows follow each other, so all results are windows on one vector.
    Indices starts{0};
    std::vector<double> costs;
    for (const auto& [rows, cols] : shapes_)
        starts.push_back(starts.back() + rows), costs.push_back(1.0 * rows * cols);
    const Matrix all(starts.back(), 1, y.limbs);
    schedule(costs, [&](int k) {
        const auto [rows, cols] = shapes_[k];
        parallel_for(cols ? rows : 0, 50 * costs[k] / std::max(rows, 1), [&, cols = cols](int row) {
            SumOfProducts sum(y.limbs);
            for (int col = 0; col < cols; ++col)
                sum.add(pieces.items[k](row, col), y.items[0](columns_[k][col], 0));
            sum.store(all(starts[k] + row, 0));
        });
    });
    Batch out{y.limbs, {}};
    int start = 0;
    for (const Cone& cone : cones_) {
        out.items.emplace_back(all.block(start, 0, triangle(cone.size), 1), all);
        start += triangle(cone.size);
    }
    return out;
}

Batch SparsePattern::transposed_times(const Batch& pieces, const Batch& x) const {
    require_fit(pieces, x.limbs);
    require(x.items.size() == cones_.size(), "each cone needs its vector");
    for (int j = 0; j < x.size(); ++j)
        require(x.items[j].rows == triangle(cones_[j].size) && x.items[j].cols == 1,
                "the shapes differ");
    const Matrix out(variables_, 1, x.limbs, Fill::later);
    parallel_for(variables_, 50.0 * count_ / std::max(variables_, 1), [&](int i) {
        SumOfProducts sum(x.limbs);
        for (const Run& run : runs_[i])
            for (int e = run.first; e < run.end; ++e) {
                const Entry& entry = cones_[run.cone].entries[e];
                const int p = cones_[run.cone].positions[entry.position].packed;
                sum.add(number(pieces, entry), x.items[run.cone](p, 0));
            }
        sum.store(out(i, 0));
    });
    return {x.limbs, {out}};
}

// U = L·M_i·R in one cone. `at` gives U_rc + U_cr, or U_rr on the diagonal, and computes only the
// entries that are asked for, unless a whole product is cheaper (Fujisawa, Kojima and Nakata,
// 1997).
class SparsePattern::Image {
public:
    Image(const SparsePattern& pattern, const Batch& pieces)
        : pieces_(pieces),
          limbs_(pieces.limbs),
          sum_(limbs_),
          values_(pattern.most_positions_, 1, limbs_, Fill::later),
          known_(pattern.most_positions_, -1),
          terms_(pattern.largest_) {}

    void set(const Cone& cone, const Run& run, View left, View right) {
        cone_ = &cone, left_ = left, is_symmetric_ = left == right, run_ = run.cone;
        rows_.clear();
        for (int e = run.first; e < run.end; ++e) {
            const auto [r, c, p] = cone.positions[cone.entries[e].position];
            add_term(r, c, number(pieces_, cone.entries[e]));
            if (r != c) add_term(c, r, number(pieces_, cone.entries[e]));
        }
        const int k = static_cast<int>(rows_.size()), n = cone.size;
        if (half_.rows < k || half_.cols < n) half_ = Matrix(k, n, limbs_, Fill::later);
        multiply_rows(run.end - run.first, right);
        const double asked = std::min(cone.positions.size(), cone.entries.size() - run.first);
        is_whole_ = k > MATRIX_SPEED && asked * k > 1.0 * n * n * (k / MATRIX_SPEED + 4);
        if (!is_whole_) return;
        const Matrix columns(n, k, limbs_, Fill::later);
        for (int r = 0; r < n; ++r)
            for (int a = 0; a < k; ++a) copy_number(columns(r, a), left(r, rows_[a]), limbs_);
        whole_ = product(columns, half_.block(0, 0, k, n), {is_symmetric_, false});
    }

    const Word* at(int position) {
        Word* value = values_(position, 0);
        if (std::exchange(known_[position], run_) == run_) return value;
        const auto [r, c, p] = cone_->positions[position];
        if (is_whole_) {
            r == c ? copy_number(value, whole_(r, r), limbs_)
                   : add(value, whole_(r, c), whole_(c, r), 1, limbs_);
            return value;
        }
        for (int a = 0; a < static_cast<int>(rows_.size()); ++a) {
            sum_.add(left_(r, rows_[a]), half_(a, c));
            if (r != c && !is_symmetric_) sum_.add(left_(c, rows_[a]), half_(a, r));
        }
        sum_.store(value);
        if (r != c && is_symmetric_) copy_times_power(value, value, 1, limbs_);
        return value;
    }

private:
    void add_term(int row, int col, const Word* value) {
        if (terms_[row].empty()) rows_.push_back(row);
        terms_[row].emplace_back(col, value);
    }

    // The rows of M_i·R that are not zero, for an M_i with `count` entries in its triangle.
    void multiply_rows(int count, View right) {
        const int k = static_cast<int>(rows_.size()), n = right.cols;
        if (k > MATRIX_SPEED && 2.0 * count > 1.0 * k * (n / MATRIX_SPEED + 8)) {
            const Matrix own(k, n, limbs_);
            for (int a = 0; a < k; ++a)
                for (const auto& [col, value] : terms_[rows_[a]])
                    copy_number(own(a, col), value, limbs_);
            multiply(half_.block(0, 0, k, n), own, right);
        } else {
            for (int a = 0; a < k; ++a)
                for (int c = 0; c < n; ++c) {
                    for (const auto& [col, value] : terms_[rows_[a]])
                        sum_.add(value, right(col, c));
                    sum_.store(half_(a, c));
                }
        }
        for (const int row : rows_) terms_[row].clear();
    }

    const Batch& pieces_;
    int limbs_, run_ = -1;
    SumOfProducts sum_;
    Matrix values_, half_, whole_;
    Indices known_, rows_;  // the first has, for each position, the cone of the value that it holds
    std::vector<std::vector<std::pair<int, const Word*>>> terms_;  // of M_i, by row
    const Cone* cone_ = nullptr;
    View left_{};
    bool is_symmetric_ = false, is_whole_ = false;
};

Matrix SparsePattern::dense_table(const Batch& pieces) const {
    const Matrix table(dense_rows_, variables_, pieces.limbs);
    for (const Cone& cone : cones_)
        for (std::size_t e = 0; cone.dense_start >= 0 && e < cone.entries.size(); ++e) {
            const Entry& entry = cone.entries[e];
            copy_number(table(cone.dense_start + entry.position, entry.variable),
                        number(pieces, entry), pieces.limbs);
        }
    return table;
}

// Each variable is paired with itself and the sparser ones, so one task alone writes each sum. The
// cones that most variables fill are paired by one product of matrices.
Batch SparsePattern::schur(const Batch& pieces, const Batch& left, const Batch& right) const {
    const int limbs = left.limbs;
    require_fit(pieces, limbs), require_fit(pieces, right.limbs);
    std::vector<Shape> squares;
    for (const Cone& cone : cones_) squares.emplace_back(cone.size, cone.size);
    require(left.shapes() == squares && right.shapes() == squares, "the shapes differ");
    const Matrix out(variables_, variables_, limbs), images(variables_, dense_rows_, limbs);
    parallel_for(variables_, [&](int i) {
        Image image(*this, pieces);
        SumOfProducts sum(limbs);
        Word term[MAX_LIMBS + 1];
        for (const Run& run : runs_[i]) {
            const Cone& cone = cones_[run.cone];
            image.set(cone, run, left.items[run.cone], right.items[run.cone]);
            if (cone.dense_start >= 0) {
                for (int p = 0; p < static_cast<int>(cone.positions.size()); ++p)
                    copy_number(images(i, cone.dense_start + p), image.at(p), limbs);
                continue;
            }
            for (auto entry = cone.entries.begin() + run.first; entry < cone.entries.end();) {
                const int other = entry->variable;
                for (; entry < cone.entries.end() && entry->variable == other; ++entry)
                    sum.add(number(pieces, *entry), image.at(entry->position));
                Word* total = out(std::max(i, other), std::min(i, other));
                const bool is_first = !total[0];
                sum.store(is_first ? total : term);
                if (!is_first) add(total, total, term, 1, limbs);
            }
        }
    });
    mirror_lower_triangle(out);
    if (dense_rows_) add(out, out, product(images, dense_table(pieces), {true, false}), 1);
    return {limbs, {out}};
}

}  // namespace sixpoint
