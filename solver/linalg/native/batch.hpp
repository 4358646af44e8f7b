// Lists of matrices, acted on matrix by matrix and spread over threads. Nothing is changed in
// place.
#pragma once

#include <functional>
#include <optional>
#include <stdexcept>
#include <string>
#include <tuple>

#include "doubles.hpp"
#include "low_rank.hpp"
#include "matrix.hpp"
#include "parallel.hpp"

namespace sixpoint {

using Indices = std::vector<int>;
using Shape = std::pair<int, int>;

inline void require(bool condition, const char* message) {
    if (!condition) throw std::invalid_argument(message);
}
void require_below(const Indices& indices, int limit);
int checked_limbs(int bits);

struct Batch {
    int limbs;
    List<Matrix> items;

    int size() const { return static_cast<int>(items.size()); }
    std::vector<Shape> shapes() const;

    // `numbers` holds the entries row by row, or those at `positions` in that order.
    static Batch decode(const std::vector<Shape>& shapes, int bits, const std::string& numbers,
                        const std::optional<std::vector<std::int64_t>>& positions);
    std::string encode() const;
    Batch with_precision(int bits) const;

    Batch select(const Indices& indices) const;
    static Batch join(const std::vector<Batch>& batches);
    Batch transposed() const;
    Batch indexed() const;
    // For each matrix, its columns grouped by the rows in which they are not zero: (rows, columns).
    std::vector<std::vector<std::pair<Indices, Indices>>> column_groups() const;
    Batch diagonals() const;
    Batch take(const std::optional<std::vector<Indices>>& rows,
               const std::optional<std::vector<Indices>>& cols) const;
    Batch stack(const std::vector<Indices>& groups) const;
    Batch scatter(Shape shape, const std::vector<Indices>& rows,
                  const std::vector<Indices>& cols) const;

    Batch plus(const Batch& other, int sign) const;
    Batch scaled(const Batch& scalar) const;
    Batch scaled_rows(const Batch& columns) const;
    Batch times(const Batch& other, ProductOptions options) const;
    Batch triangular_gram_times(const Batch& other) const;
    Batch symmetrised() const;
    Batch dot(const Batch& other) const;
    Batch largest() const;
    std::tuple<Batch, Batch, std::vector<Indices>> cholesky(int lost_bits) const;
    std::vector<double> least_eigenvalues() const;
};

// The same for doubles. doubles.py documents it.
struct Squares {
    List<Square> items;

    static Squares rounded(const Batch& batch, int power);
    Squares plus(const Squares& other, double factor) const;
    Squares affine(double factor, double shift) const;
    Squares symmetric_product(const Squares& other) const;
    Squares divided(const Squares& diagonal) const;
    double least_eigenvalue(const Squares* diagonal) const;
    Squares shortfall(double low, double high) const;
};

// Runs task(i) for each cost, on all threads. A cost of 1 is about one product of two numbers.
void schedule(const std::vector<double>& costs, const std::function<void(int)>& task);

// Blocks of low-rank constraints. Each block acts on the next few cones.
class LowRankBlocks {
public:
    LowRankBlocks(std::vector<std::shared_ptr<LowRankPattern>> patterns, const Batch& vectors);
    Batch apply(const Batch& z) const;
    Batch adjoint(const Batch& x) const;
    Batch schur(const Batch& left, const Batch& right) const;
    const std::vector<std::shared_ptr<LowRankPattern>>& patterns() const { return patterns_; }
    const Batch& vectors() const { return vectors_; }

private:
    void require_cones(const Batch& z) const;

    std::vector<std::shared_ptr<LowRankPattern>> patterns_;
    Batch vectors_;
    Indices first_cone_;
    std::vector<double> costs_;
};

}  // namespace sixpoint
