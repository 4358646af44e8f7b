// Matrix products and sums: scaling to fixed point, tiling, and the choice of method.
#include <algorithm>
#include <numeric>

#include "matrix.hpp"
#include "parallel.hpp"
#include "residues.hpp"

namespace sixpoint {
namespace {

constexpr int ZERO = -(1 << 29);    // stands for the exponent of 0
constexpr int TOLERATED_LOSS = 48;  // bits, relative to an entry's largest term
constexpr double TERMS_PER_TASK = 4000;

// Runs task(first, end) over bands of rows, each worth waking a thread for.
template <class Task>
void for_row_bands(int rows, double terms_per_row, Task task) {
    const int band = static_cast<int>(TERMS_PER_TASK / (terms_per_row + 1)) + 1;
    if (rows <= band) return task(0, rows);
    parallel_for((rows + band - 1) / band,
                 [&](int index) { task(index * band, std::min(rows, index * band + band)); });
}

// Entry (i, j) takes the terms k in span(i, j), a pair (first, end).
template <class Span>
void multiply_by_terms(View out, View a, View b, bool lower_only, Span span) {
    for_row_bands(
        out.rows, static_cast<double>(out.cols) * a.cols, [&](int first_row, int end_row) {
            SumOfProducts sum(out.limbs);
            for (int i = first_row; i < end_row; ++i)
                for (int j = 0; j < (lower_only ? i + 1 : out.cols); ++j) {
                    const auto [first, end] = span(i, j);
                    if (first < end)
                        sum.add(a(i, first), a.col_step, b(first, j), b.row_step, end - first);
                    sum.store(out(i, j));
                }
        });
}

// Some matrix times b, where add_terms(sum, i, j) gives the terms of entry (i, j).
template <class AddTerms>
Matrix sum_by_rows(int rows, View b, AddTerms add_terms) {
    Matrix out(rows, b.cols, b.limbs, Fill::later);
    for_row_bands(rows, static_cast<double>(b.rows) * b.cols, [&](int first, int end) {
        SumOfProducts sum(out.limbs);
        for (int i = first; i < end; ++i)
            for (int j = 0; j < out.cols; ++j) add_terms(sum, i, j), sum.store(out(i, j));
    });
    return out;
}

// The sizes of a factor's entries, and the scales that bring its rows to fixed point.
struct Grading {
    View lines;
    std::vector<int> exponents, scale, inner, first, end, nonzeros;

    explicit Grading(View factor)
        : lines(factor),
          exponents(static_cast<std::size_t>(factor.rows) * factor.cols),
          scale(factor.rows),
          inner(factor.cols),
          first(factor.rows, factor.cols),
          end(factor.rows),
          nonzeros(factor.cols) {
        const auto record = [&](int i, int k) {
            const Word* x = lines(i, k);
            row(i)[k] = x[0] ? bit_exponent(x, lines.limbs) : ZERO;
            if (x[0]) first[i] = std::min(first[i], k), end[i] = k + 1, ++nonzeros[k];
        };
        if (lines.row_step >= lines.col_step) {
            for (int i = 0; i < lines.rows; ++i)
                for (int k = 0; k < lines.cols; ++k) record(i, k);
        } else {
            for (int k = 0; k < lines.cols; ++k)
                for (int i = 0; i < lines.rows; ++i) record(i, k);
        }
    }

    int* row(int i) { return exponents.data() + static_cast<std::size_t>(i) * lines.cols; }

    void rescale() {
        for (int i = 0; i < lines.rows; ++i) {
            const int* exponent = row(i);
            int top = ZERO;
            for (int k = first[i]; k < end[i]; ++k) top = std::max(top, exponent[k] + inner[k]);
            scale[i] = top > ZERO / 2 ? top : 0;
        }
    }

    // The exponent of each column's largest entry, once the rows are scaled.
    std::vector<int> column_tops() {
        rescale();
        std::vector<int> tops(lines.cols, ZERO);
        for (int i = 0; i < lines.rows; ++i) {
            const int *exponent = row(i), row_scale = scale[i], stop = end[i];
            for (int k = first[i]; k < stop; ++k)
                tops[k] = std::max(tops[k], exponent[k] - row_scale);
        }
        return tops;
    }

    // Where each row reaches its scale.
    std::vector<int> peaks() {
        std::vector<int> places(lines.rows);
        for (int i = 0; i < lines.rows; ++i)
            for (int k = first[i]; k < end[i] && !places[i]; ++k)
                if (row(i)[k] + inner[k] == scale[i]) places[i] = k;
        return places;
    }

    double density() const {
        return std::accumulate(nonzeros.begin(), nonzeros.end(), 0.0) / lines.rows;
    }

    Lines slice(int start, int count) const {
        return {lines(start, 0), count,        lines.row_step, lines.col_step,
                &scale[start],   inner.data(), &first[start],  &end[start]};
    }
};

// The stretch outside which line i or line j is zero.
std::pair<int, int> overlap(const Grading& left, int i, const Grading& right, int j) {
    return {std::max(left.first[i], right.first[j]), std::min(left.end[i], right.end[j])};
}

// a·b = (a·D)·(D⁻¹·b), with D chosen to undo a diagonal grading of the inner index. The denser
// factor shows that grading best, so it is the one made level. A term that is zero on one side
// is dropped on the other.
void balance(Grading& left, Grading& right, bool level_right) {
    const auto left_tops = left.column_tops(), right_tops = right.column_tops();
    const double lead = level_right ? -1 : left.density() - right.density();
    for (std::size_t k = 0; k < left_tops.size(); ++k) {
        const bool vanishes = !left.nonzeros[k] || !right.nonzeros[k];
        const int shift = lead > 0   ? -left_tops[k]
                          : lead < 0 ? right_tops[k]
                                     : (right_tops[k] - left_tops[k]) / 2;
        left.inner[k] = vanishes ? ZERO : shift;
        right.inner[k] = vanishes ? ZERO : -shift;
    }
    left.rescale();
    right.rescale();
}

// No scaling suits every matrix. An entry whose terms all lie far below the fixed-point scale of
// its row and column is summed again directly.
void repair_small_entries(View out, Grading& left, Grading& right, bool lower_only) {
    const auto left_peaks = left.peaks(), right_peaks = right.peaks();
    for_row_bands(out.rows, out.cols / 8.0, [&](int first_row, int end_row) {
        SumOfProducts sum(out.limbs);
        for (int i = first_row; i < end_row; ++i)
            for (int j = 0; j < (lower_only ? i + 1 : out.cols); ++j) {
                const int *a = left.row(i), *b = right.row(j),
                          enough = left.scale[i] + right.scale[j] - TOLERATED_LOSS;
                const auto [first, end] = overlap(left, i, right, j);
                if (first >= end || a[left_peaks[i]] + b[left_peaks[i]] >= enough ||
                    a[right_peaks[j]] + b[right_peaks[j]] >= enough)
                    continue;
                int largest = ZERO;
                for (int k = first; k < end; ++k) largest = std::max(largest, a[k] + b[k]);
                if (largest >= enough || largest < ZERO / 2) continue;
                for (int k = first; k < end; ++k) sum.add(left.lines(i, k), right.lines(j, k));
                sum.store(out(i, j));
            }
    });
}

int tile_extent(int size, int pieces) {
    pieces = std::max(pieces, (size + TILE_SIZE - 1) / TILE_SIZE);
    return ((size + pieces - 1) / pieces + MAX_LANES - 1) / MAX_LANES * MAX_LANES;
}

void multiply_by_residues(View out, const Grading& left, const Grading& right, bool lower_only) {
    const int depth = left.lines.cols;
    const ResidueTables& tables = residue_tables(bits_of(out.limbs), depth);
    // Every tile converts its own factors, so tiles are split for threads only while they stay
    // large.
    const auto pieces = [&](int size) { return std::clamp(size / 32, 1, threads_available()); };
    const bool is_wide = out.cols > out.rows;
    const int height = tile_extent(out.rows, is_wide ? 1 : pieces(out.rows));
    const int width = lower_only ? height : tile_extent(out.cols, is_wide ? pieces(out.cols) : 1);
    std::vector<Tile> tiles;
    for (int row = 0; row < out.rows; row += height)
        for (int col = 0; col < (lower_only ? row + 1 : out.cols); col += width) {
            const bool diagonal = lower_only && row == col;
            tiles.push_back({out(row, col), out.row_step, out.col_step,
                             left.slice(row, std::min(height, out.rows - row)),
                             right.slice(col, std::min(width, out.cols - col)), depth, out.limbs,
                             diagonal, diagonal && &left == &right, &tables});
        }
    parallel_for(static_cast<int>(tiles.size()), [&](int index) { multiply_tile(tiles[index]); });
}

// Converting one number to or from residues costs about as much as two terms summed directly.
bool residues_pay(double terms, View a, View b) {
    const auto padded = [](int lines) {
        return static_cast<double>((lines + MAX_LANES - 1) / MAX_LANES * MAX_LANES);
    };
    return terms > 1.7 * (padded(a.rows) + padded(b.cols)) * a.cols + a.rows * padded(b.cols) + 100;
}

void multiply_graded(View out, View a, View b, bool symmetric, bool level_right) {
    Grading left(a);
    if (symmetric && a == b.transposed()) {
        left.rescale();
        return multiply_by_residues(out, left, left, true);
    }
    Grading right(b.transposed());
    double terms = 0;
    for (int k = 0; k < a.cols; ++k)
        terms += static_cast<double>(left.nonzeros[k]) * right.nonzeros[k];
    if (!residues_pay(terms, a, b))
        return multiply_by_terms(out, a, b, symmetric,
                                 [&](int i, int j) { return overlap(left, i, right, j); });
    balance(left, right, level_right);
    multiply_by_residues(out, left, right, symmetric);
    repair_small_entries(out, left, right, symmetric);
}

}  // namespace

void multiply(View out, View a, View b, ProductOptions options) {
    if (!out.rows || !out.cols) return;
    if (options.entrywise || !residues_pay(static_cast<double>(a.rows) * a.cols * b.cols, a, b))
        multiply_by_terms(out, a, b, options.symmetric,
                          [&](int, int) { return std::pair(0, a.cols); });
    else
        multiply_graded(out, a, b, options.symmetric, options.level_right);
    if (options.symmetric) mirror_lower_triangle(out);
}

Matrix product(View a, View b, ProductOptions options) {
    Matrix out(a.rows, b.cols, a.limbs, Fill::later);
    multiply(out, a, b, options);
    return out;
}

Sparsity sparsity(View a) {
    Sparsity nonzeros(a.rows);
    for (int i = 0; i < a.rows; ++i)
        for (int k = 0; k < a.cols; ++k)
            if (a(i, k)[0]) nonzeros[i].push_back(k);
    return nonzeros;
}

Matrix sparse_product(View a, const Sparsity& nonzeros, View b) {
    return sum_by_rows(a.rows, b, [&](SumOfProducts& sum, int i, int j) {
        const std::vector<int>& own = nonzeros[i];
        if (own.empty()) return;
        if (const int span = own.back() - own[0] + 1; span < 2 * static_cast<int>(own.size()))
            return sum.add(a(i, own[0]), a.col_step, b(own[0], j), b.row_step, span);
        for (const int k : own) sum.add(a(i, k), b(k, j));
    });
}

Matrix triangular_gram_product(View w, View b) {
    if (b.cols > 1) return product(w.transposed(), product(w, b));
    const Matrix half = sum_by_rows(w.rows, b, [&](SumOfProducts& sum, int i, int j) {
        sum.add(w(i, 0), w.col_step, b(0, j), b.row_step, i + 1);
    });
    return sum_by_rows(w.rows, half, [&](SumOfProducts& sum, int i, int j) {
        sum.add(w(i, i), w.row_step, half(i, j), half.row_step, w.rows - i);
    });
}

void add(View out, View a, View b, int b_sign) {
    for_row_bands(out.rows, out.cols, [&](int first, int end) {
        for (int i = first; i < end; ++i)
            for (int j = 0; j < out.cols; ++j) add(out(i, j), a(i, j), b(i, j), b_sign, out.limbs);
    });
}

Matrix symmetrised(View a) {
    Matrix out(a.rows, a.cols, a.limbs, Fill::later);
    for (int i = 0; i < a.rows; ++i) {
        for (int j = 0; j < i; ++j) {
            add(out(i, j), a(i, j), a(j, i), 1, a.limbs);
            times_power_of_two(out(i, j), out(i, j), -1, a.limbs);
        }
        copy_number(out(i, i), a(i, i), a.limbs);
    }
    mirror_lower_triangle(out);
    return out;
}

void mirror_lower_triangle(View a) {
    parallel_for(a.rows, 1.0 * a.limbs * a.rows, [&](int i) {
        for (int j = 0; j < i; ++j) copy_number(a(j, i), a(i, j), a.limbs);
    });
}

}  // namespace sixpoint
