#include "decimals.hpp"

#include <algorithm>
#include <cstring>

namespace sixpoint {
namespace {

__extension__ typedef unsigned __int128 Wide;

constexpr int WORD_DIGITS = 19, MOST_DIGITS = 20'000, MOST_GMP_EXPONENT = 1 << 13;
constexpr Word ZEROS = 0x3030303030303030;

Word power_of_ten(int exponent) {
    Word power = 1;
    while (exponent--) power *= 10;
    return power;
}

bool is_digit(char c) { return c >= '0' && c <= '9'; }

template <class Integer>
Integer load(const char* at) {
    Integer value;
    std::memcpy(&value, at, sizeof value);
    return value;
}

// Eight characters are tested at a time. `any` gets bits set if a digit is not 0.
const char* skip_digits(const char* at, const char* end, Word& any) {
    for (; end - at >= 8; at += 8) {
        const Word digits = load<Word>(at) ^ ZEROS;
        if ((digits | (digits + 0x0606060606060606)) & 0xf0f0f0f0f0f0f0f0) break;
        any |= digits;
    }
    for (; at < end && is_digit(*at); ++at) any |= static_cast<Word>(*at - '0');
    return at;
}

// Neighbouring digits are joined in pairs, then in fours, and then all eight.
Word eight_digits(const char* at) {
    Word value = load<Word>(at) ^ ZEROS;
    value = (value * 10 + (value >> 8)) & 0x00ff00ff00ff00ff;
    value = (value * 100 + (value >> 16)) & 0x0000ffff0000ffff;
    return (value * 10000 + (value >> 32)) & 0xffffffff;
}

void multiply_add(std::vector<Word>& number, Word factor, Word carry) {
    for (Word& digit : number) {
        const Wide product = Wide{digit} * factor + carry;
        digit = static_cast<Word>(product), carry = static_cast<Word>(product >> 64);
    }
    if (carry) number.push_back(carry);
}

}  // namespace

const char* Decimal::read(const char* at, const char* end) {
    const bool negative = at < end && *at == '-';
    Word any = 0;
    const auto digits = [&] {
        const char* const start = std::exchange(at, skip_digits(at, end, any));
        return std::string_view(start, at - start);
    };
    at += negative, whole = digits();
    at += at < end && *at == '.', fraction = digits();
    if (whole.empty() || whole.size() + fraction.size() > MOST_DIGITS) return nullptr;
    sign = !any ? 0 : negative ? -1 : 1, exponent = 0;
    if (at < end && (*at == 'e' || *at == 'E')) {
        const bool is_small = ++at < end && *at == '-';
        at += at < end && (*at == '-' || *at == '+');
        const std::string_view power = digits();
        if (power.empty() || power.size() > 4) return nullptr;
        for (const char c : power) exponent = 10 * exponent + (is_small ? '0' - c : c - '0');
    }
    exponent -= static_cast<int>(fraction.size());
    return at;
}

void Decimal::mantissa(std::vector<Word>& out) const {
    out.clear();
    for (std::string_view part : {whole, fraction}) {
        for (; part.size() >= 16; part.remove_prefix(16))
            multiply_add(out, 10'000'000'000'000'000,
                         eight_digits(part.data()) * 100'000'000 + eight_digits(part.data() + 8));
        Word rest = 0;
        for (const char c : part) rest = 10 * rest + static_cast<Word>(c - '0');
        multiply_add(out, power_of_ten(static_cast<int>(part.size())), rest);
    }
}

Word divide(std::vector<Word>& number, Word divisor) {
    Word remainder = 0;
    for (auto digit = number.rbegin(); digit != number.rend(); ++digit) {
        const Wide top = Wide{remainder} << 64 | *digit;
        *digit = static_cast<Word>(top / divisor);
        remainder = static_cast<Word>(top) - *digit * divisor;
    }
    while (!number.empty() && !number.back()) number.pop_back();
    return remainder;
}

// Numbers are cut towards 0, so a power that is too large by less than their last digit keeps the
// exact ones exact.
void DecimalConverter::prepare(int exponent) {
    if (powers_.count(exponent)) return;
    const int lowest = exponent < 0 ? exponent / WORD_DIGITS - limbs_ - 3 : 0;
    std::vector<Word> digits(1 - lowest);
    digits.back() = 1;
    for (int left = std::abs(exponent); left > 0; left -= WORD_DIGITS) {
        const Word factor = power_of_ten(std::min(left, WORD_DIGITS));
        exponent > 0 ? multiply_add(digits, factor, 0) : void(divide(digits, factor));
    }
    const int cut = std::max(static_cast<int>(digits.size()) - limbs_ - 2, 0);
    digits.erase(digits.begin(), digits.begin() + cut);
    if (cut || exponent < 0) multiply_add(digits, 1, 1);
    powers_[exponent] = {std::move(digits), lowest + cut};
}

void DecimalConverter::convert(Word* out, const Decimal& decimal,
                               const std::vector<Word>& mantissa) const {
    const Power& power = powers_.at(decimal.exponent);
    const std::size_t length = power.digits.size();
    thread_local std::vector<Word> product;
    product.assign(mantissa.size() + length, 0);
    for (std::size_t i = 0; i < mantissa.size(); ++i) {
        Word carry = 0, *row = &product[i];
        const Word factor = mantissa[i];
        for (const Word digit : power.digits) {
            const Wide sum = Wide{digit} * factor + *row + carry;
            *row++ = static_cast<Word>(sum), carry = static_cast<Word>(sum >> 64);
        }
        *row = carry;
    }
    normalise(out, limbs_, decimal.sign, product.data(), static_cast<int>(product.size()),
              power.lowest);
}

std::optional<Batch> decimal_matrix(const std::function<std::string_view(std::size_t)>& text,
                                    Shape shape, int bits) {
    require(shape.first >= 0 && shape.second >= 0, "a shape is negative");
    const Matrix out(shape.first, shape.second, checked_limbs(bits));
    DecimalConverter converter(out.limbs);
    std::vector<Word> mantissa;
    std::size_t next = 0;
    for (int i = 0; i < out.rows; ++i)
        for (int j = 0; j < out.cols; ++j) {
            const std::string_view own = text(next++);
            if (own == "0") continue;
            Decimal decimal;
            const char* const end = own.data() + own.size();
            if (own.empty() || decimal.read(own.data(), end) != end) return std::nullopt;
            if (!decimal.sign) continue;
            converter.prepare(decimal.exponent);
            decimal.mantissa(mantissa);
            converter.convert(out(i, j), decimal, mantissa);
        }
    return Batch{out.limbs, {out}};
}

// A float is a byte 1 for zero; or a byte 0, a signed count of limbs, an exponent, and the limbs.
std::pair<std::optional<Batch>, std::size_t> read_gmp_floats(std::string_view data, std::size_t at,
                                                             Shape shape, int file_limbs,
                                                             int bits) {
    require(shape.first >= 0 && shape.second >= 0 && file_limbs > 0, "a size is negative");
    const std::size_t count = std::size_t{1} * shape.first * shape.second;
    if (at + count > data.size()) return {std::nullopt, at + count};
    const Matrix out(shape.first, shape.second, checked_limbs(bits));
    std::vector<Word> limbs(file_limbs);
    for (int j = 0; j < out.cols; ++j)
        for (int i = 0; i < out.rows; ++i) {
            if (++at > data.size()) return {std::nullopt, at};
            if (data[at - 1] == 1) continue;
            if (data[at - 1] != 0) return {std::nullopt, at};
            const char* const start = data.data() + at;
            if ((at += 12 + sizeof(Word) * limbs.size()) > data.size()) return {std::nullopt, at};
            const std::int64_t size = load<std::int32_t>(start),
                               top = load<std::int64_t>(start + 4);
            if (!size) continue;
            if (std::abs(size) > file_limbs || top > MOST_GMP_EXPONENT || top < -MOST_GMP_EXPONENT)
                return {std::nullopt, at};
            const int used = static_cast<int>(std::abs(size));
            std::memcpy(limbs.data(), start + 12, sizeof(Word) * used);
            if (!limbs[used - 1]) return {std::nullopt, at};
            normalise(out(i, j), out.limbs, size < 0 ? -1 : 1, limbs.data(), used,
                      static_cast<int>(top) - used);
        }
    return {Batch{out.limbs, {out}}, at};
}

std::string gmp_floats(const Batch& matrices) {
    std::string out;
    const auto append = [&](const auto& value, std::size_t count = 1) {
        out.append(reinterpret_cast<const char*>(&value), sizeof value * count);
    };
    for (const Matrix& a : matrices.items)
        for (int j = 0; j < a.cols; ++j)
            for (int i = 0; i < a.rows; ++i) {
                const Word* x = a(i, j);
                out.push_back(!x[0]);
                if (!x[0]) continue;
                append(std::int32_t{sign_of(x) * a.limbs}), append(std::int64_t{exponent_of(x)});
                append(x[1], a.limbs), append(Word{0});  // GMP keeps one limb to spare.
            }
    return out;
}

}  // namespace sixpoint
