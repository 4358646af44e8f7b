// Dense matrices of numbers, and the algorithms on one matrix.
#pragma once

#include <cstddef>
#include <cstdlib>
#include <memory>
#include <new>
#include <vector>

#include "number.hpp"

namespace sixpoint {

// A window on a matrix. Transposes and sub-blocks cost nothing.
struct View {
    Word* data;
    int rows, cols, limbs;
    std::ptrdiff_t row_step, col_step;

    Word* operator()(int row, int col) const { return data + row * row_step + col * col_step; }
    View transposed() const { return {data, cols, rows, limbs, col_step, row_step}; }
    View block(int row, int col, int height, int width) const {
        return {(*this)(row, col), height, width, limbs, row_step, col_step};
    }
    bool operator==(const View& other) const {
        return data == other.data && rows == other.rows && cols == other.cols &&
               row_step == other.row_step && col_step == other.col_step;
    }
};

// For each row, the columns whose entries are not zero.
using Sparsity = std::vector<std::vector<int>>;

enum class Fill { zeros, later };

// A view that shares the ownership of its numbers.
struct Matrix : View {
    std::shared_ptr<Word> storage;
    std::shared_ptr<const Sparsity> by_row, by_column;  // both null, unless indexed

    Matrix() : View{} {}
    Matrix(int height, int width, int limb_count, Fill fill = Fill::zeros)
        : View{nullptr,       height, width, limb_count, std::ptrdiff_t{width} * (limb_count + 1),
               limb_count + 1} {
        const std::size_t bytes = (height * row_step + 1) * sizeof(Word);
        data = static_cast<Word*>(fill == Fill::zeros ? std::calloc(bytes, 1) : std::malloc(bytes));
        if (!data) throw std::bad_alloc();
        storage.reset(data, std::free);
    }
    Matrix(View window, const Matrix& owner) : View(window), storage(owner.storage) {}
};

inline void copy_number(Word* out, const Word* x, int limbs) {
    for (int i = 0; i <= limbs; ++i) out[i] = x[i];
}

struct ProductOptions {
    // The result is known to be symmetric: compute one half and mirror it.
    bool symmetric = false;
    // Bound each entry's error by its own largest term, however the factors are graded. Slower.
    bool entrywise = false;
    // The columns of the right factor are all graded alike, and the rows of the left are not.
    bool level_right = false;
};

// out = a·b. out must not overlap the factors.
void multiply(View out, View a, View b, ProductOptions options = {});
Matrix product(View a, View b, ProductOptions options = {});
Sparsity sparsity(View a);
// a·b, visiting only the entries of `a` that `nonzeros` lists.
Matrix sparse_product(View a, const Sparsity& nonzeros, View b);
// wᵀ·w·b for a lower triangular w.
Matrix triangular_gram_product(View w, View b);
// out = a + b_sign·b.
void add(View out, View a, View b, int b_sign);
// (a + aᵀ)/2.
Matrix symmetrised(View a);
void mirror_lower_triangle(View a);

struct Cholesky {
    Matrix factor, inverse;  // L with a = L·Lᵀ, and L⁻¹
    // Rows whose pivot was not above 2^-lost_bits times their diagonal entry. The factors are
    // those of the matrix without these rows and columns, padded with zeros.
    std::vector<int> skipped;
};
Cholesky cholesky(View a, int lost_bits);

// The least eigenvalue of a symmetric matrix, to about 1e-15 of its norm.
double least_eigenvalue(View a);

}  // namespace sixpoint
