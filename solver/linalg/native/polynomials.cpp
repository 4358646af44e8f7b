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

namespace {

// One inversion serves all n: 1/x_n is the product of those before it over the product up to it.
void invert_column(View x) {
    const Matrix products(x.rows + 1, 1, x.limbs), inverse(2, 1, x.limbs);
    SumOfProducts sum(x.limbs);
    const auto multiply = [&](Word* out, const Word* a, const Word* b) {
        sum.add(a, b), sum.store(out);
    };
    from_double(products(0, 0), 1, 0, x.limbs);
    for (int n = 0; n < x.rows; ++n) multiply(products(n + 1, 0), products(n, 0), x(n, 0));
    Word *all = inverse(0, 0), *own = inverse(1, 0);
    require(sign_of(products(x.rows, 0)), "a leading coefficient of the recurrence vanishes");
    multiply(own, products(x.rows, 0), products(x.rows, 0));
    inverse_sqrt(all, own, x.limbs);
    all[0] = header(sign_of(products(x.rows, 0)), exponent_of(all));
    for (int n = x.rows; n-- > 0;) {
        multiply(own, all, products(n, 0));
        multiply(all, all, x(n, 0));
        copy_number(x(n, 0), own, x.limbs);
    }
}

Matrix solved_recurrence(View differences, int length) {
    const int limbs = differences.limbs, width = differences.cols;
    const Matrix table(differences.rows, width, limbs), K(length - 1, width, limbs);
    for (int j = 0; j < table.rows; ++j)
        for (int i = 0; i < width; ++i) copy_number(table(j, i), differences(j, i), limbs);
    for (int n = 0; n < K.rows; ++n)
        for (int i = 0; i < width; ++i) {
            copy_number(K(n, i), table(0, i), limbs);
            for (int j = 0; j + 1 < table.rows; ++j)
                add(table(j, i), table(j, i), table(j + 1, i), 1, limbs);
        }
    invert_column(K);
    const Matrix b(1, length, limbs);
    SumOfProducts sum(limbs);
    from_double(b(0, 0), 1, 0, limbs);
    for (int n = 1; n < length; ++n) {
        for (int i = 1; i < width && i <= n; ++i) sum.add(K(n - 1, i), b(0, n - i));
        Word* own = b(0, n);
        sum.store(own);
        sum.add(own, K(n - 1, 0)), sum.store(own);
        own[0] = header(-sign_of(own), exponent_of(own));
    }
    return b;
}

}  // namespace

Batch recurrence(const Batch& differences, int length) {
    for (const Matrix& a : differences.items)
        require(a.rows > 0 && a.cols > 0 && length > 0, "a recurrence is empty");
    Batch out = differences;
    parallel_for(out.size(),
                 [&](int n) { out.items[n] = solved_recurrence(differences.items[n], length); });
    return out;
}

}  // namespace sixpoint
