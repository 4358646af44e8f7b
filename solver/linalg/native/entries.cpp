#include "entries.hpp"

#include <cmath>

namespace sixpoint {
namespace {

double logarithm(const Word* x, int limbs) {
    if (!x[0]) return -HUGE_VAL;
    const int exponent = bit_exponent(x, limbs);
    return exponent + std::log2(std::abs(to_double(x, limbs, -exponent)));
}

constexpr std::size_t WORDS_AT_ONCE = 1 << 20;

// Pairs (own term, sum). A word goes as two halves, so doubles hold the sums of 2^21 ranks.
void sum_over_ranks(const std::vector<std::pair<const Word*, Word*>>& entries, int limbs,
                    const Reduce& maximise, const Reduce& add_up) {
    const int count = static_cast<int>(entries.size()), words = limbs + 1;
    std::vector<double> tops, halves(2 * entries.size() * words);
    for (const auto& [x, sum] : entries) tops.push_back(x[0] ? exponent_of(x) : -(1 << 21));
    maximise(tops.data(), tops.size());
    parallel_for(count, 2.0 * words, [&](int n) {
        const Word* x = entries[n].first;
        const int shift = static_cast<int>(tops[n]) - exponent_of(x);
        for (int w = !shift; x[0] && w + shift <= limbs; ++w)
            for (const int half : {0, 1})
                halves[2 * (n * words + w) + half] =
                    sign_of(x) * static_cast<double>(x[w + shift] >> 32 * half & 0xffffffff);
    });
    add_up(halves.data(), halves.size());
    parallel_for(count, 5.0 * words, [&](int n) {
        Word digits[MAX_LIMBS + 2];
        for (const int sign : {1, -1}) {
            std::int64_t carry = 0;
            for (int h = 0; h < 2 * words; ++h, carry >>= 32) {
                carry += sign * static_cast<std::int64_t>(halves[2 * n * words + h]);
                const Word half = static_cast<Word>(carry) & 0xffffffff;
                digits[h / 2] = h % 2 ? digits[h / 2] | half << 32 : half;
            }
            if (carry < 0) continue;
            digits[words] = static_cast<Word>(carry);
            return normalise(entries[n].second, limbs, sign, digits, words + 1,
                             static_cast<int>(tops[n]) - words);
        }
    });
}

// For each row, `start` after fold(value, n, j, size) over its entries that are not zero.
template <class Fold>
std::vector<std::vector<double>> over_rows(const Batch& batch, double start, Fold fold) {
    std::vector<std::vector<double>> out;
    std::vector<double> costs;
    for (const Matrix& a : batch.items)
        out.emplace_back(a.rows, start), costs.push_back(0.2 * a.rows * a.cols);
    schedule(costs, [&](int n) {
        const Matrix& a = batch.items[n];
        for (int i = 0; i < a.rows; ++i)
            for (int j = 0; j < a.cols; ++j)
                if (a(i, j)[0]) out[n][i] = fold(out[n][i], n, j, bit_exponent(a(i, j), a.limbs));
    });
    return out;
}

}  // namespace

Batch total(const Batch& part, bool lower_only, const Reduce& maximise, const Reduce& add_up) {
    Batch out{part.limbs, {}};
    std::vector<std::pair<const Word*, Word*>> entries;
    for (const Matrix& a : part.items) {
        const Matrix& sum = out.items.emplace_back(a.rows, a.cols, a.limbs);
        for (int i = 0; i < a.rows; ++i)
            for (int j = 0; j < (lower_only ? std::min(i + 1, a.cols) : a.cols); ++j) {
                entries.emplace_back(a(i, j), sum(i, j));
                if (entries.size() * a.limbs < WORDS_AT_ONCE) continue;
                sum_over_ranks(entries, a.limbs, maximise, add_up);
                entries.clear();
            }
    }
    if (!entries.empty()) sum_over_ranks(entries, part.limbs, maximise, add_up);
    return out;
}

std::vector<std::vector<double>> size_sums(const Batch& batch) {
    return over_rows(batch, 0, [](double sum, int, int, int size) { return sum + size; });
}

std::vector<std::vector<double>> largest_terms(const Batch& batch,
                                               const std::vector<std::vector<double>>& weights) {
    const auto fits = [](const Matrix& a, const std::vector<double>& own) {
        return a.cols == static_cast<int>(own.size());
    };
    require(
        std::equal(batch.items.begin(), batch.items.end(), weights.begin(), weights.end(), fits),
        "each column needs its weight");
    return over_rows(batch, -HUGE_VAL, [&](double top, int n, int j, int size) {
        return std::max(top, size + weights[n][j]);
    });
}

std::vector<std::vector<double>> logarithms(const Batch& batch) {
    std::vector<std::vector<double>> out;
    for (const Matrix& a : batch.items) {
        std::vector<double>& own = out.emplace_back();
        for (int i = 0; i < a.rows; ++i)
            for (int j = 0; j < a.cols; ++j) own.push_back(logarithm(a(i, j), a.limbs));
    }
    return out;
}

Batch reshaped(const Batch& batch, const std::vector<Shape>& shapes) {
    return Batch::decode(shapes, bits_of(batch.limbs), batch.encode(), std::nullopt);
}

}  // namespace sixpoint
