#include "json_block.hpp"

#include <algorithm>
#include <atomic>
#include <climits>
#include <utility>

#include "parallel.hpp"

namespace sixpoint {
namespace {

__extension__ typedef unsigned __int128 Wide;

constexpr int MOST_ITEMS = 1 << 24;
constexpr int FIVES_IN_A_WORD = 27;
constexpr Word WORD_OF_FIVES = 7'450'580'596'923'828'125;

class Scanner {
public:
    Scanner(std::string_view text, std::size_t start)
        : begin_(text.data()), at_(begin_ + start), end_(begin_ + text.size()) {}

    std::optional<JsonBlock> block() {
        block_.size = list([&](int r) {
            const int count = list([&](int c) { return c < r ? mirrored(c, r) : entry(r, c); });
            return count && (!r || count == static_cast<int>(texts_[0].size()));
        });
        if (!block_.size || block_.size != static_cast<int>(texts_[0].size())) return std::nullopt;
        block_.end = at_ - begin_;
        return std::move(block_);
    }

private:
    void skip_spaces() {
        while (at_ < end_ && (*at_ == ' ' || *at_ == '\n' || *at_ == '\r' || *at_ == '\t')) ++at_;
    }
    bool take(char c) {
        skip_spaces();
        return at_ < end_ && *at_ == c && ++at_;
    }
    // The number of its items, or 0 if there is a fault.
    template <class Item>
    int list(Item item) {
        int count = 0;
        if (!take('[')) return 0;
        do {
            if (count == MOST_ITEMS || !item(count++)) return 0;
        } while (take(','));
        return take(']') ? count : 0;
    }

    bool mirrored(int r, int c) {
        skip_spaces();
        if (r >= static_cast<int>(texts_.size()) || c - r >= static_cast<int>(texts_[r].size()))
            return false;
        const std::string_view upper = texts_[r][c - r];
        if (std::string_view(at_, end_ - at_).substr(0, upper.size()) != upper) return false;
        at_ += upper.size();
        return true;
    }

    bool entry(int r, int c) {
        skip_spaces();
        const char* const start = at_;
        std::map<int, int> lengths;
        const int width = list([&](int i) {
            const std::size_t first = block_.coefficients.size();
            const int written = list([&](int) { return coefficient(); });
            while (block_.coefficients.size() > first && !block_.coefficients.back().sign)
                block_.coefficients.pop_back();
            if (const auto length = block_.coefficients.size() - first)
                lengths.emplace_hint(lengths.end(), i, static_cast<int>(length));
            block_.degree = std::max(block_.degree, written - 1);
            return written;
        });
        if (!width || ((r || c) && width != block_.width)) return false;
        block_.width = width;
        if (!lengths.empty()) block_.lengths.emplace_back(r, c, std::move(lengths));
        texts_.resize(r + 1);
        texts_[r].emplace_back(start, at_ - start);
        return true;
    }

    bool coefficient() {
        Decimal& decimal = block_.coefficients.emplace_back();
        const char* const end = take('"') ? decimal.read(at_, end_) : nullptr;
        if (!end || end == end_ || *end != '"') return false;
        const int digits = static_cast<int>(decimal.whole.size() + decimal.fraction.size());
        if (decimal.sign)
            block_.digits = std::max(
                {block_.digits, digits + std::max(decimal.exponent, 0), -decimal.exponent});
        at_ = end + 1;
        return true;
    }

    const char *begin_, *at_, *end_;
    JsonBlock block_;
    std::vector<std::vector<std::string_view>> texts_;  // of each row, from its diagonal on
};

struct Modulus {
    Word prime;

    Word times(Word a, Word b) const { return static_cast<Word>(Wide{a} * b % prime); }
    Word power(Word base, Word exponent) const {
        Word result = 1;
        for (; exponent; exponent >>= 1, base = times(base, base))
            if (exponent & 1) result = times(result, base);
        return result;
    }
    Word of(const std::vector<Word>& number) const {
        Wide rest = 0;
        const Word wrap = static_cast<Word>((Wide{1} << 64) % prime);
        // Just below a power of two, `wrap` is small, and folding keeps the rest in 128 bits.
        for (auto digit = number.rbegin(); digit != number.rend(); ++digit)
            rest = ((rest >> 64) * wrap + static_cast<Word>(rest)) * wrap + *digit;
        return static_cast<Word>(rest % prime);
    }
};

int twos_in(const std::vector<Word>& number) {
    const auto first = std::find_if(number.begin(), number.end(), [](Word w) { return w != 0; });
    return 64 * static_cast<int>(first - number.begin()) + __builtin_ctzll(*first);
}

// It uses the number up.
int fives_in(std::vector<Word>& number) {
    int count = 0;
    Word rest;
    while (!(rest = divide(number, WORD_OF_FIVES))) count += FIVES_IN_A_WORD;
    for (; rest % 5 == 0; rest /= 5) ++count;
    return count;
}

}  // namespace

std::optional<JsonBlock> JsonBlock::scan(std::string_view text, std::size_t start) {
    require(start <= text.size(), "the start is out of range");
    return Scanner(text, start).block();
}

std::pair<Batch, std::vector<std::pair<Word, Word>>> JsonBlock::tables(int bits, Word prime,
                                                                       Word point) const {
    require(prime > 5 && prime < Word{1} << 62 && (Wide{1} << 64) % prime < 1 << 16,
            "the prime must be just below 2^62");
    struct Polynomial {
        View column;
        const Decimal* coefficients;
    };
    Batch out{checked_limbs(bits), {}};
    std::vector<Polynomial> polynomials;
    int longest = 0;
    for (const auto& entry : lengths)
        for (const auto& [i, length] : std::get<2>(entry)) longest = std::max(longest, length);
    const Decimal* next = coefficients.data();
    for (const auto& entry : lengths) {
        const int count = static_cast<int>(std::get<2>(entry).size());
        const Matrix rows(count, longest, out.limbs);
        const Matrix& table = out.items.emplace_back(rows.transposed(), rows);
        int column = 0;
        for (const auto& [i, length] : std::get<2>(entry))
            polynomials.push_back({table.block(0, column++, length, 1), next}), next += length;
    }
    const Modulus mod{prime};
    const Word tenth = mod.power(10, prime - 2);
    DecimalConverter converter(out.limbs);
    std::map<int, Word> tens;
    for (const Decimal& decimal : coefficients)
        if (const int e = decimal.exponent; decimal.sign && !tens.count(e))
            converter.prepare(e), tens[e] = mod.power(e < 0 ? tenth : 10, std::abs(e));

    std::vector<std::pair<Word, Word>> residues(polynomials.size());
    parallel_for(static_cast<int>(polynomials.size()), [&](int n) {
        const auto& [column, own] = polynomials[n];
        std::vector<Word> mantissa;
        Word value = 0;
        int twos = 0, fives = 0;  // in the least common denominator
        for (int k = column.rows - 1; k >= 0; --k) {
            const Decimal& decimal = own[k];
            value = mod.times(value, point);
            if (!decimal.sign) continue;
            decimal.mantissa(mantissa);
            converter.convert(column(k, 0), decimal, mantissa);
            const Word term = mod.times(mod.of(mantissa), tens.at(decimal.exponent));
            value = (value + (decimal.sign > 0 ? term : prime - term)) % prime;
            twos = std::max(twos, -decimal.exponent - twos_in(mantissa));
            if (-decimal.exponent > fives)
                fives = std::max(fives, -decimal.exponent - fives_in(mantissa));
        }
        const Word denominator = mod.times(mod.power(2, twos), mod.power(5, fives));
        residues[n] = {mod.times(value, denominator), denominator};
    });
    return {out, residues};
}

std::optional<Batch> eliminated(const Batch& tables, const Batch& weights, int lost_bits) {
    require(tables.limbs == weights.limbs && tables.size() == weights.size(), "the lists differ");
    const int limbs = tables.limbs;
    Batch out{limbs, {}};
    std::atomic<bool> cancels{false};
    for (int n = 0; n < tables.size(); ++n) {
        const Matrix &a = tables.items[n], &w = weights.items[n];
        require(a.cols > 0 && w.rows == a.cols && w.cols == 1, "each column needs its weight");
        const Matrix& own = out.items.emplace_back(a.rows, a.cols, limbs, Fill::later);
        parallel_for(a.rows, 200.0 * a.cols, [&](int k) {
            SumOfProducts sum(limbs);
            sum.add(a(k, 0), w(0, 0)), sum.store(own(k, 0));
            for (int i = 1; i < a.cols; ++i) {
                Word* x = own(k, i);
                sum.add(own(k, 0), w(i, 0)), sum.store(x);
                add(x, a(k, i), x, -1, limbs);
                const int left = x[0] ? bit_exponent(x, limbs) : INT_MIN;
                if (a(k, i)[0] && left < bit_exponent(a(k, i), limbs) - lost_bits) cancels = true;
            }
        });
    }
    return cancels ? std::nullopt : std::optional(std::move(out));
}

}  // namespace sixpoint
