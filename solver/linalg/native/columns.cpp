#include "columns.hpp"

#include <map>
#include <mutex>

#include "residues.hpp"

namespace sixpoint {
namespace {

constexpr int PATCH = 4;             // strips on each side of a task; its factors stay in the cache
constexpr int STACK_ROWS = 1000;     // of the blocks that one task sums
constexpr double WAVE_BYTES = 16e6;  // of the sums that are held, and sent, at once

// The upper triangle of some strips of a Gram matrix, as sums whose carries are pending. They are
// whole numbers, so the order in which threads and ranks add to them changes no bit.
class Wave {
public:
    const int first, slots;
    int end;
    std::vector<double> sums;

    Wave(int first_strip, int strips, int digits)
        : first(first_strip), slots(digits + 2), end(first) {
        do starts_.push_back(starts_.back() + std::size_t{STRIP} * STRIP * slots * ++end);
        while (end < strips && (end % PATCH || sizeof(double) * starts_.back() < WAVE_BYTES));
        sums.resize(starts_.back());
        locks_ = std::vector<std::mutex>(end - first);
    }

    double* cell(int row, int strip) {
        return &sums[starts_[strip - first] + std::size_t{STRIP} * slots * row];
    }

    // Entry (i, j) of a tile of sums belongs at (rows[i], cols[j]), or across the diagonal.
    void add(const double* tile, const int* rows, int height, const int* cols, int width) {
        add_upper(tile, STRIP * slots, 1, rows, height, cols, width);
        if (rows != cols &&
            *std::max_element(rows, rows + height) > *std::min_element(cols, cols + width))
            add_upper(tile, 1, STRIP * slots, cols, width, rows, height);
    }

private:
    void add_upper(const double* tile, int row_step, int col_step, const int* rows, int height,
                   const int* cols, int width) {
        for (int j = 0, next; j < width; j = next) {
            const int strip = cols[j] / STRIP;
            for (next = j + 1; next < width && cols[next] / STRIP == strip;) ++next;
            if (strip < first || strip >= end) continue;
            const std::lock_guard lock(locks_[strip - first]);
            for (int i = 0; i < height; ++i)
                for (int k = j; k < next; ++k) {
                    if (rows[i] > cols[k]) continue;
                    const double* from = tile + i * row_step + k * col_step;
                    double* to = cell(rows[i], strip) + cols[k] % STRIP;
                    for (int m = 0; m < STRIP * slots; m += STRIP) to[m] += from[m];
                }
        }
    }

    std::vector<std::size_t> starts_{0};
    std::vector<std::mutex> locks_;
};

// The tiles from strip `top` down and from strip `left` on, for some blocks with the same columns.
struct Patch {
    const int *first_block, *end_block;
    int top, left;
};

void add_patch(Wave& wave, const Patch& patch, const FixedBatch& parts, const Indices& columns) {
    const DigitLoops& loops = digit_loops();
    const Fixed& shape = parts.items[*patch.first_block];
    const int size = STRIP * STRIP * wave.slots;
    double* const sums = static_cast<double*>(scratch(sizeof(double) * PATCH * PATCH * size));
    bool used[PATCH * PATCH] = {};
    const auto for_tiles = [&](auto visit) {
        for (int j = patch.left; j < std::min(shape.strips(), patch.left + PATCH); ++j)
            for (int i = patch.top; i < std::min(j + 1, patch.top + PATCH); ++i)
                visit(i, j, (j - patch.left) * PATCH + i - patch.top);
    };
    for (const int* block = patch.first_block; block < patch.end_block; ++block)
        for_tiles([&, &a = parts.items[*block]](int i, int j, int tile) {
            const int first = std::max(a.spans[i].first, a.spans[j].first),
                      end = std::min(a.spans[i].second, a.spans[j].second);
            if (first >= end) return;
            if (!std::exchange(used[tile], true)) std::fill_n(sums + tile * size, size, 0);
            loops.cross({sums + tile * size, a.cell(first, i), a.cell(first, j), a.step(), a.step(),
                         a.digits, wave.slots - 2, a.lanes(i), end - first, a.digits});
        });
    for_tiles([&](int i, int j, int tile) {
        if (used[tile])
            wave.add(sums + tile * size, &columns[STRIP * i], shape.lanes(i), &columns[STRIP * j],
                     shape.lanes(j));
    });
}

// Whether an entry of the patch may lie in the wave, which goes by the larger of its two columns.
bool meets(const Wave& wave, const Indices& columns, int top, int left) {
    const auto range = [&](int strip) {
        const auto first = columns.begin() + STRIP * strip;
        return std::minmax_element(
            first, first + std::min<std::ptrdiff_t>(STRIP * PATCH, columns.end() - first));
    };
    const auto rows = range(top), cols = range(left);
    return std::max(*rows.first, *cols.first) < STRIP * wave.end &&
           std::max(*rows.second, *cols.second) >= STRIP * wave.first;
}

}  // namespace

Columns::Columns(std::vector<Indices> of_blocks, int count)
    : of_blocks_(std::move(of_blocks)), uses_(std::max(count, 0)) {
    std::map<Indices, Indices> groups;
    for (int n = 0; n < static_cast<int>(of_blocks_.size()); ++n) {
        require_below(of_blocks_[n], count);
        groups[of_blocks_[n]].push_back(n);
        for (int place = 0; place < static_cast<int>(of_blocks_[n].size()); ++place) {
            auto& uses = uses_[of_blocks_[n][place]];
            require(uses.empty() || uses.back().first != n, "a block repeats a column");
            uses.emplace_back(n, place);
        }
    }
    for (auto& [columns, blocks] : groups) alike_.push_back(std::move(blocks));
}

Batch Columns::restricted(const Batch& vector) const {
    require(vector.shapes() == std::vector<Shape>{{uses_.size(), 1}}, "the shapes differ");
    Batch out{vector.limbs, std::vector<Matrix>(of_blocks_.size())};
    parallel_for(static_cast<int>(alike_.size()), 2.0 * out.limbs * uses_.size(), [&](int group) {
        const Indices& columns = of_blocks_[alike_[group][0]];
        const Matrix own(static_cast<int>(columns.size()), 1, out.limbs, Fill::later);
        for (int i = 0; i < own.rows; ++i)
            copy_number(own(i, 0), vector.items[0](columns[i], 0), out.limbs);
        for (const int n : alike_[group]) out.items[n] = own;
    });
    return out;
}

Batch Columns::summed(const Batch& parts) const {
    const auto fits = [](const Matrix& a, const Indices& own) {
        return Shape(a.rows, a.cols) == Shape(own.size(), 1);
    };
    require(std::equal(parts.items.begin(), parts.items.end(), of_blocks_.begin(), of_blocks_.end(),
                       fits),
            "the shapes differ");
    const Matrix out(static_cast<int>(uses_.size()), 1, parts.limbs);
    parallel_for(out.rows, 30.0 * parts.size(), [&](int i) {
        for (const auto& [n, place] : uses_[i])
            add(out(i, 0), out(i, 0), parts.items[n](place, 0), 1, out.limbs);
    });
    return {out.limbs, {out}};
}

void Columns::require_widths(const FixedBatch& parts) const {
    const auto fits = [&](const Fixed& a, const Indices& own) {
        return a.cols == static_cast<int>(own.size()) && a.digits == parts.items[0].digits;
    };
    require(std::equal(parts.items.begin(), parts.items.end(), of_blocks_.begin(), of_blocks_.end(),
                       fits),
            "the widths or the bits differ");
}

Exponents Columns::tops(const FixedBatch& parts) const {
    require_widths(parts);
    Exponents out(uses_.size(), EMPTY);
    for (std::size_t n = 0; n < of_blocks_.size(); ++n) {
        const Fixed& a = parts.items[n];
        if (!a.rows) continue;
        const int top = *std::max_element(a.row_exponents.begin(), a.row_exponents.end());
        for (int j = 0; j < a.cols; ++j)
            out[of_blocks_[n][j]] = std::max(out[of_blocks_[n][j]], top + a.col_exponents[j]);
    }
    return out;
}

void Columns::align(FixedBatch& parts, const Exponents& tops) const {
    require_widths(parts);
    require(tops.size() == uses_.size(), "each column needs its exponent");
    std::vector<double> costs;
    for (const Fixed& a : parts.items) costs.push_back(10 + 0.1 * a.rows * a.cols);
    schedule(costs, [&](int n) {
        Fixed& a = parts.items[n];
        Exponents own;
        for (const int column : of_blocks_[n]) own.push_back(tops[column]);
        a = on_grid(a, Exponents(a.rows), std::move(own), a.digits);
    });
}

InverseCholesky Columns::factorised_gram(const FixedBatch& parts, const Exponents& tops,
                                         int log_condition, int accuracy,
                                         const Ranks& ranks) const {
    require_widths(parts);
    require(tops.size() == uses_.size(), "each column needs its exponent");
    require(ranks.rank >= 0 && ranks.rank < ranks.size, "the rank is out of range");
    const DigitLoops& loops = digit_loops();
    const int digits = digits_for(log_condition + accuracy), size = static_cast<int>(tops.size());
    Exponents cols = ranks.own(tops), diagonal(size);
    for (int& exponent : cols) exponent += DIGIT_BITS;
    const Fixed gram(tops, cols, digits + 2);
    for (int done = 0; done < strips_for(size);) {
        Wave wave(done, strips_for(size), digits);
        std::vector<Patch> patches;
        std::vector<double> costs;
        for (const Indices& group : alike_) {
            const Indices& columns = of_blocks_[group[0]];
            const int* const last = group.data() + group.size();
            for (const int *first = group.data(), *end = first; first < last; first = end) {
                int rows = 0;
                while (end < last && rows < STACK_ROWS) rows += parts.items[*end++].rows;
                for (int left = 0; left < parts.items[*first].strips(); left += PATCH)
                    for (int top = 0; top <= left; top += PATCH)
                        if (meets(wave, columns, top, left))
                            patches.push_back({first, end, top, left}),
                                costs.push_back(5.0 * rows + 100);
            }
        }
        schedule(costs, [&](int n) {
            add_patch(wave, patches[n], parts, of_blocks_[*patches[n].first_block]);
        });
        ranks.add_up(wave.sums.data(), wave.sums.size());
        parallel_for(wave.end - wave.first, 2.0 * STRIP * digits * size, [&](int index) {
            const int strip = wave.first + index;
            for (int i = 0; i < std::min(size, STRIP * strip + STRIP); ++i) {
                if (i < STRIP * strip && !ranks.owns(strip)) continue;
                alignas(64) double sum[STRIP * (MAX_FIXED_DIGITS + 3)],
                    own[STRIP * (MAX_FIXED_DIGITS + 2)], sizes[STRIP];
                std::fill_n(std::copy_n(wave.cell(i, strip), STRIP * wave.slots, sum), STRIP, 0);
                double* const cell = ranks.owns(strip) ? gram.cell(i, strip / ranks.size) : own;
                loops.carry(cell, sum, wave.slots + 1, 0);
                if (i < STRIP * strip) continue;
                loops.sizes(sizes, cell, gram.digits);
                const double entry = sizes[i % STRIP];
                diagonal[i] =
                    entry > 0 ? exponent_for_size(entry) - 1 + 2 * tops[i] + DIGIT_BITS : EMPTY;
            }
        });
        done = wave.end;
    }
    auto found = factorised(gram, diagonal, digits, accuracy, ranks);
    if (!found) return {{{Fixed()}}, {-1}, {{}}};
    return {{{std::move(found->inverse)}}, {found->log_condition}, {std::move(found->pivots)}};
}

}  // namespace sixpoint
