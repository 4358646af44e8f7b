#include "polynomials.hpp"

#include <cstring>

namespace sixpoint {

std::string encode_integers(std::string_view integers, int words, int lowest, int bits) {
    const int limbs = checked_limbs(bits);
    const std::size_t width = sizeof(Word) * words;
    require(words > 0 && integers.size() % width == 0, "the integers are cut off");
    std::vector<Word> digits(words), number(limbs + 1);
    std::string out;
    for (std::size_t start = 0; start < integers.size(); start += width) {
        std::memcpy(digits.data(), integers.data() + start, width);
        const bool negative = digits.back() >> 63;
        Word carry = 1;
        if (negative)
            for (Word& digit : digits) carry = __builtin_add_overflow(~digit, carry, &digit);
        normalise(number.data(), limbs, negative ? -1 : 1, digits.data(), words, lowest);
        out.append(reinterpret_cast<const char*>(number.data()), sizeof(Word) * number.size());
    }
    return out;
}

Batch powers(const Batch& rows, int length) {
    Batch out{rows.limbs, {}};
    for (const Matrix& a : rows.items) {
        require(a.cols == 2 && length >= 0, "a row needs a weight and a point");
        const Matrix& table = out.items.emplace_back(a.rows, length, a.limbs);
        parallel_for(length ? a.rows : 0, 1.0 * length * a.limbs * a.limbs, [&](int i) {
            SumOfProducts sum(rows.limbs);
            copy_number(table(i, 0), a(i, 0), a.limbs);
            for (int k = 1; k < length; ++k)
                sum.add(table(i, k - 1), a(i, 1)), sum.store(table(i, k));
        });
    }
    return out;
}

}  // namespace sixpoint
