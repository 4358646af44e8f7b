#include "batch.hpp"

#include <algorithm>
#include <cstring>
#include <map>
#include <numeric>
#include <stdexcept>

#include "parallel.hpp"

namespace sixpoint {
namespace {

constexpr double LEAST_PARALLEL_COST = 400;

void require_alike(const Batch& a, const Batch& b) {
    require(a.limbs == b.limbs, "the precisions differ");
    require(a.size() == b.size(), "the numbers of matrices differ");
}

void require_square(const Batch& batch) {
    for (const Matrix& a : batch.items) require(a.rows == a.cols, "a matrix is not square");
}

double entries(const View& a) { return static_cast<double>(a.rows) * a.cols; }

template <class Cost>
std::vector<double> costs_of(int count, Cost cost) {
    std::vector<double> costs(count);
    for (int i = 0; i < count; ++i) costs[i] = cost(i);
    return costs;
}

template <class Make>
Batch build(int limbs, const std::vector<double>& costs, Make make) {
    Batch out{limbs, std::vector<Matrix>(costs.size())};
    schedule(costs, [&](int i) { out.items[i] = make(i); });
    return out;
}

std::vector<double> sizes(const Batch& batch) {
    return costs_of(batch.size(), [&](int i) { return entries(batch.items[i]); });
}

std::vector<double> cubes(const Batch& batch) {
    return costs_of(batch.size(),
                    [&](int i) { return entries(batch.items[i]) * batch.items[i].rows; });
}

// visit(i, j) for each entry, on all threads if the matrix is large.
template <class Visit>
void for_entries_at_once(const View& a, Visit visit) {
    parallel_for(a.rows, 2.0 * a.limbs * a.cols, [&](int i) {
        for (int j = 0; j < a.cols; ++j) visit(i, j);
    });
}

template <class Visit>
void for_entries(const View& a, Visit visit) {
    for (int i = 0; i < a.rows; ++i)
        for (int j = 0; j < a.cols; ++j) visit(i, j);
}

template <class Factor>
Batch with_row_factors(const Batch& batch, Factor factor) {
    return build(batch.limbs, sizes(batch), [&](int n) {
        const Matrix &a = batch.items[n], out(a.rows, a.cols, a.limbs, Fill::later);
        parallel_for(a.rows, 10.0 * a.limbs * a.cols, [&](int i) {
            SumOfProducts sum(a.limbs);
            for (int j = 0; j < a.cols; ++j) sum.add(factor(n, i), a(i, j)), sum.store(out(i, j));
        });
        return out;
    });
}

Batch single(Matrix item) { return {item.limbs, {std::move(item)}}; }

void require_well_formed(const Word* x, int limbs) {
    const bool zero = std::all_of(x, x + limbs + 1, [](Word word) { return word == 0; });
    const bool in_range = exponent_of(x) >= -(1 << 20) && exponent_of(x) <= 1 << 20;
    require(zero || ((sign_of(x) == 1 || sign_of(x) == -1) && in_range && x[limbs]),
            "a stored number is malformed");
}

}  // namespace

int checked_limbs(int bits) {
    require(bits >= 64 && bits <= bits_of(MAX_LIMBS), "the precision is out of range");
    return limbs_for(bits);
}

void require_below(const Indices& indices, int limit) {
    for (const int index : indices)
        require(index >= 0 && index < limit, "an index is out of range");
}

// Costly tasks go first. Tiny ones go in runs, since taking one costs more than doing it.
void schedule(const std::vector<double>& costs, const std::function<void(int)>& task) {
    Indices order(costs.size()), starts{0};
    std::iota(order.begin(), order.end(), 0);
    const auto costlier = [&](int i, int j) { return costs[i] > costs[j]; };
    if (!std::is_sorted(order.begin(), order.end(), costlier))
        std::stable_sort(order.begin(), order.end(), costlier);
    double held = 0;
    for (std::size_t n = 0; n < order.size(); ++n)
        if ((held += costs[order[n]]) >= LEAST_PARALLEL_COST || n + 1 == order.size())
            starts.push_back(static_cast<int>(n) + 1), held = 0;
    parallel_for(static_cast<int>(starts.size()) - 1, [&](int run) {
        for (int n = starts[run]; n < starts[run + 1]; ++n) task(order[n]);
    });
}

std::vector<Shape> Batch::shapes() const {
    std::vector<Shape> out;
    for (const Matrix& a : items) out.emplace_back(a.rows, a.cols);
    return out;
}

Batch Batch::decode(const std::vector<Shape>& shapes, int bits, const std::string& numbers,
                    const std::optional<std::vector<std::int64_t>>& positions) {
    Batch out{checked_limbs(bits), {}};
    const std::size_t width = sizeof(Word) * (out.limbs + 1);
    std::vector<std::int64_t> starts{0};
    for (const auto& [rows, cols] : shapes) {
        require(rows >= 0 && cols >= 0, "a shape is negative");
        starts.push_back(starts.back() + std::int64_t{rows} * cols);
    }
    const std::size_t count =
        positions ? positions->size() : static_cast<std::size_t>(starts.back());
    require(numbers.size() % width == 0 && numbers.size() / width == count,
            "the number of entries is wrong");
    for (const auto& [rows, cols] : shapes) out.items.emplace_back(rows, cols, out.limbs);
    for (std::size_t n = 0; n < count; ++n) {
        const std::int64_t position = positions ? (*positions)[n] : static_cast<std::int64_t>(n);
        require(position >= 0 && position < starts.back(), "a position is out of range");
        const auto item =
            std::upper_bound(starts.begin(), starts.end(), position) - starts.begin() - 1;
        Word* x = out.items[item].data + (position - starts[item]) * (out.limbs + 1);
        std::memcpy(x, numbers.data() + n * width, width);
        require_well_formed(x, out.limbs);
    }
    return out;
}

std::string Batch::encode() const {
    std::string out;
    for (const Matrix& a : items)
        for_entries(a, [&](int i, int j) {
            out.append(reinterpret_cast<const char*>(a(i, j)), sizeof(Word) * (limbs + 1));
        });
    return out;
}

Batch Batch::with_precision(int bits) const {
    const int new_limbs = checked_limbs(bits);
    if (new_limbs == limbs) return *this;
    return build(new_limbs, sizes(*this), [&](int n) {
        const Matrix &a = items[n], out(a.rows, a.cols, new_limbs, Fill::later);
        for_entries_at_once(a, [&](int i, int j) {
            normalise(out(i, j), new_limbs, sign_of(a(i, j)), a(i, j) + 1, limbs,
                      exponent_of(a(i, j)) - limbs);
        });
        return out;
    });
}

Batch Batch::select(const Indices& indices) const {
    require_below(indices, size());
    Batch out{limbs, {}};
    for (const int index : indices) out.items.push_back(items[index]);
    return out;
}

Batch Batch::join(const std::vector<Batch>& batches) {
    require(!batches.empty(), "there is nothing to join");
    Batch out{batches[0].limbs, {}};
    for (const Batch& batch : batches) {
        require(batch.limbs == out.limbs, "the precisions differ");
        out.items.insert(out.items.end(), batch.items.begin(), batch.items.end());
    }
    return out;
}

Batch Batch::transposed() const {
    Batch out{limbs, {}};
    for (const Matrix& a : items) {
        Matrix& flipped = out.items.emplace_back(a.transposed(), a);
        flipped.by_row = a.by_column, flipped.by_column = a.by_row;
    }
    return out;
}

Batch Batch::indexed() const {
    return build(limbs, sizes(*this), [&](int n) {
        Matrix a = items[n];
        a.by_row = std::make_shared<Sparsity>(sparsity(a));
        a.by_column = std::make_shared<Sparsity>(sparsity(a.transposed()));
        return a;
    });
}

std::vector<std::vector<std::pair<Indices, Indices>>> Batch::column_groups() const {
    std::vector<std::vector<std::pair<Indices, Indices>>> out(items.size());
    schedule(sizes(*this), [&](int n) {
        const Matrix& a = items[n];
        const Sparsity rows = a.by_column ? *a.by_column : sparsity(a.transposed());
        std::map<Indices, Indices> groups;
        for (int col = 0; col < a.cols; ++col) groups[rows[col]].push_back(col);
        out[n].assign(groups.begin(), groups.end());
    });
    return out;
}

Batch Batch::diagonals() const {
    require_square(*this);
    Batch out{limbs, {}};
    for (const Matrix& a : items)
        out.items.emplace_back(View{a.data, a.rows, 1, limbs, a.row_step + a.col_step, 0}, a);
    return out;
}

Batch Batch::take(const std::optional<std::vector<Indices>>& rows,
                  const std::optional<std::vector<Indices>>& cols) const {
    require((!rows || rows->size() == items.size()) && (!cols || cols->size() == items.size()),
            "each matrix needs its indices");
    return build(limbs, sizes(*this), [&](int n) {
        const Matrix& a = items[n];
        if (rows) require_below((*rows)[n], a.rows);
        if (cols) require_below((*cols)[n], a.cols);
        const Matrix out(rows ? static_cast<int>((*rows)[n].size()) : a.rows,
                         cols ? static_cast<int>((*cols)[n].size()) : a.cols, limbs);
        for_entries_at_once(out, [&](int i, int j) {
            copy_number(out(i, j), a(rows ? (*rows)[n][i] : i, cols ? (*cols)[n][j] : j), limbs);
        });
        return out;
    });
}

Batch Batch::stack(const std::vector<Indices>& groups) const {
    Indices heights;
    for (const Indices& group : groups) {
        require(!group.empty(), "a group is empty");
        require_below(group, size());
        heights.push_back(0);
        for (const int index : group) {
            require(items[index].cols == items[group[0]].cols, "the widths differ");
            heights.back() += items[index].rows;
        }
    }
    const auto cost = [&](int n) {
        return static_cast<double>(heights[n]) * items[groups[n][0]].cols;
    };
    return build(limbs, costs_of(static_cast<int>(groups.size()), cost), [&](int n) {
        if (groups[n].size() == 1) return items[groups[n][0]];
        Matrix out(heights[n], items[groups[n][0]].cols, limbs, Fill::later);
        int row = 0;
        for (const int index : groups[n]) {
            for_entries_at_once(items[index], [&](int i, int j) {
                copy_number(out(row + i, j), items[index](i, j), limbs);
            });
            row += items[index].rows;
        }
        return out;
    });
}

Batch Batch::scatter(Shape shape, const std::vector<Indices>& rows,
                     const std::vector<Indices>& cols) const {
    require(rows.size() == items.size() && cols.size() == items.size(),
            "each matrix needs its indices");
    require(shape.first >= 0 && shape.second >= 0, "a shape is negative");
    for (int n = 0; n < size(); ++n) {
        require(Shape(rows[n].size(), cols[n].size()) == Shape(items[n].rows, items[n].cols),
                "the shapes differ");
        require_below(rows[n], shape.first);
        require_below(cols[n], shape.second);
    }
    const Matrix out(shape.first, shape.second, limbs);
    // Each thread owns some rows of the sum and adds to them in order, whatever the number of
    // threads.
    const auto costs = sizes(*this);
    const double most = std::accumulate(costs.begin(), costs.end(), 0.0) / LEAST_PARALLEL_COST;
    const int bands =
        static_cast<int>(std::clamp(most, 1.0, std::clamp(shape.second / 4.0, 1.0, 64.0)));
    parallel_for(bands, [&](int band) {
        for (int n = 0; n < size(); ++n)
            for (int i = 0; i < items[n].rows; ++i)
                for (int j = 0; rows[n][i] % bands == band && j < items[n].cols; ++j) {
                    Word* sum = out(rows[n][i], cols[n][j]);
                    add(sum, sum, items[n](i, j), 1, limbs);
                }
    });
    return single(out);
}

Batch Batch::plus(const Batch& other, int sign) const {
    require_alike(*this, other);
    require(shapes() == other.shapes(), "the shapes differ");
    return build(limbs, sizes(*this), [&](int n) {
        const Matrix out(items[n].rows, items[n].cols, limbs, Fill::later);
        add(out, items[n], other.items[n], sign);
        return out;
    });
}

Batch Batch::scaled(const Batch& scalar) const {
    require(scalar.limbs == limbs && scalar.shapes() == std::vector<Shape>{{1, 1}},
            "the factor is not one number");
    return with_row_factors(*this, [&](int, int) { return scalar.items[0].data; });
}

Batch Batch::scaled_rows(const Batch& columns) const {
    require_alike(*this, columns);
    for (int n = 0; n < size(); ++n)
        require(columns.items[n].rows == items[n].rows && columns.items[n].cols == 1,
                "each row needs its factor");
    return with_row_factors(*this, [&](int n, int i) { return columns.items[n](i, 0); });
}

Batch Batch::times(const Batch& other, ProductOptions options) const {
    require_alike(*this, other);
    for (int n = 0; n < size(); ++n) {
        require(items[n].cols == other.items[n].rows, "the shapes do not fit");
        require(!options.symmetric || items[n].rows == other.items[n].cols,
                "a product is not square");
    }
    return build(limbs,
                 costs_of(size(), [&](int n) { return entries(items[n]) * other.items[n].cols; }),
                 [&](int n) {
                     const Matrix &a = items[n], &b = other.items[n];
                     return a.by_row && b.cols == 1 ? sparse_product(a, *a.by_row, b)
                                                    : product(a, b, options);
                 });
}

Batch Batch::triangular_gram_times(const Batch& other) const {
    require_alike(*this, other);
    require_square(*this);
    for (int n = 0; n < size(); ++n)
        require(items[n].cols == other.items[n].rows, "the shapes do not fit");
    return build(limbs, sizes(*this),
                 [&](int n) { return triangular_gram_product(items[n], other.items[n]); });
}

Batch Batch::symmetrised() const {
    require_square(*this);
    return build(limbs, sizes(*this), [&](int n) { return sixpoint::symmetrised(items[n]); });
}

Batch Batch::dot(const Batch& other) const {
    require_alike(*this, other);
    require(shapes() == other.shapes(), "the shapes differ");
    const Matrix parts(size(), 1, limbs), out(1, 1, limbs);
    schedule(sizes(*this), [&](int n) {
        SumOfProducts sum(limbs);
        for_entries(items[n], [&](int i, int j) { sum.add(items[n](i, j), other.items[n](i, j)); });
        sum.store(parts(n, 0));
    });
    for (int n = 0; n < size(); ++n) add(out.data, out.data, parts(n, 0), 1, limbs);
    return single(out);
}

Batch Batch::largest() const {
    const Matrix out(1, 1, limbs);
    const auto larger = [&](const Word* a, const Word* b) {
        return compare_magnitudes(b, a, limbs) > 0 ? b : a;
    };
    std::vector<const Word*> tops(items.size(), out.data);
    schedule(costs_of(size(), [&](int n) { return entries(items[n]) / 10; }), [&](int n) {
        const Word* top = out.data;
        for_entries(items[n], [&](int i, int j) { top = larger(top, items[n](i, j)); });
        tops[n] = top;
    });
    const Word* best =
        std::accumulate(tops.begin(), tops.end(), static_cast<const Word*>(out.data), larger);
    copy_number(out.data, best, limbs);
    return single(out);
}

std::tuple<Batch, Batch, std::vector<Indices>> Batch::cholesky(int lost_bits) const {
    require_square(*this);
    Batch factors = *this, inverses = *this;
    std::vector<Indices> skipped(size());
    schedule(cubes(*this), [&](int n) {
        const Cholesky result = sixpoint::cholesky(items[n], lost_bits);
        factors.items[n] = result.factor, inverses.items[n] = result.inverse,
        skipped[n] = result.skipped;
    });
    return {factors, inverses, skipped};
}

std::vector<double> Batch::least_eigenvalues() const {
    require_square(*this);
    std::vector<double> out(size());
    schedule(cubes(*this), [&](int n) { out[n] = least_eigenvalue(items[n]); });
    return out;
}

LowRankBlocks::LowRankBlocks(std::vector<std::shared_ptr<LowRankPattern>> patterns,
                             const Batch& vectors)
    : patterns_(std::move(patterns)), vectors_(vectors.indexed()) {
    int cone = 0;
    for (const auto& pattern : patterns_) {
        first_cone_.push_back(cone);
        costs_.push_back(static_cast<double>(pattern->size()) * pattern->size());
        for (int c = 0; c < pattern->cones(); ++c, ++cone)
            require(
                cone < vectors_.size() && pattern->columns_needed(c) <= vectors_.items[cone].cols,
                "a term is out of range");
    }
    require(cone == vectors_.size(), "a cone belongs to no block");
}

void LowRankBlocks::require_cones(const Batch& z) const {
    require_alike(z, vectors_);
    require_square(z);
    for (int c = 0; c < z.size(); ++c)
        require(z.items[c].rows == vectors_.items[c].rows, "the shapes differ");
}

Batch LowRankBlocks::apply(const Batch& z) const {
    require_cones(z);
    return build(z.limbs, costs_, [&](int n) {
        return patterns_[n]->apply(&vectors_.items[first_cone_[n]], &z.items[first_cone_[n]]);
    });
}

Batch LowRankBlocks::adjoint(const Batch& x) const {
    require(x.limbs == vectors_.limbs && x.items.size() == patterns_.size(),
            "each block needs its vector");
    Batch out = vectors_;
    schedule(costs_, [&](int n) {
        require(x.items[n].rows == patterns_[n]->size() && x.items[n].cols == 1,
                "the shapes differ");
        patterns_[n]->adjoint(&out.items[first_cone_[n]], &vectors_.items[first_cone_[n]],
                              x.items[n]);
    });
    return out;
}

Batch LowRankBlocks::schur(const Batch& left, const Batch& right) const {
    require_cones(left);
    require_cones(right);
    return build(left.limbs, costs_, [&](int n) {
        const int cone = first_cone_[n];
        return patterns_[n]->schur(&vectors_.items[cone], &left.items[cone], &right.items[cone]);
    });
}

}  // namespace sixpoint
