// The Cholesky factor and its inverse, by halving, so that nearly all the work is in products.
#include "matrix.hpp"

namespace sixpoint {
namespace {

constexpr int DIRECT_SIZE = 24;

void negate(View a) {
    for (int i = 0; i < a.rows; ++i)
        for (int j = 0; j < a.cols; ++j)
            a(i, j)[0] = header(-sign_of(a(i, j)), exponent_of(a(i, j)));
}

struct Factoriser {
    View whole;
    int lost_bits;
    Cholesky& result;

    // `a` is the Schur complement of the rows from `start` on.
    void factorise(View a, int start) {
        const int size = a.rows;
        const View l = result.factor.block(start, start, size, size),
                   w = result.inverse.block(start, start, size, size);
        if (size <= DIRECT_SIZE) return factorise_directly(a, l, w, start);
        const int top = (size + 8) / 16 * 8, rest = size - top;
        factorise(a.block(0, 0, top, top), start);
        const View w11 = w.block(0, 0, top, top), l21 = l.block(top, 0, rest, top),
                   w21 = w.block(top, 0, rest, top);
        multiply(l21, a.block(top, 0, rest, top), w11.transposed());
        const Matrix complement = product(l21, l21.transposed(), {true, false});
        add(complement, a.block(top, top, rest, rest), complement, -1);
        factorise(complement, start + top);
        multiply(w21, w.block(top, top, rest, rest), product(l21, w11));
        negate(w21);
    }

    void factorise_directly(View a, View l, View w, int start) {
        const int limbs = a.limbs;
        SumOfProducts sum(limbs);
        Word value[MAX_LIMBS + 1];
        for (int i = 0; i < a.rows; ++i) {
            for (int j = 0; j <= i; ++j) {
                for (int k = 0; k < j; ++k) sum.add(l(i, k), l(j, k));
                sum.store(value);
                add(value, a(i, j), value, -1, limbs);
                if (j == i && usable(value, start + i)) inverse_sqrt(w(i, i), value, limbs);
                sum.add(value, w(j, j));
                sum.store(l(i, j));
            }
            for (int j = 0; j < i; ++j) {
                for (int k = j; k < i; ++k) sum.add(l(i, k), w(k, j));
                sum.store(value);
                sum.add(value, w(i, i));
                sum.store(w(i, j));
            }
            negate(w.block(i, 0, 1, i));
        }
    }

    bool usable(const Word* pivot, int row) {
        const int limbs = whole.limbs;
        if (sign_of(pivot) > 0 &&
            bit_exponent(pivot, limbs) > bit_exponent(whole(row, row), limbs) - lost_bits)
            return true;
        result.skipped.push_back(row);
        return false;
    }
};

}  // namespace

Cholesky cholesky(View a, int lost_bits) {
    Cholesky result{Matrix(a.rows, a.rows, a.limbs), Matrix(a.rows, a.rows, a.limbs), {}};
    Factoriser{a, lost_bits, result}.factorise(a, 0);
    return result;
}

}  // namespace sixpoint
