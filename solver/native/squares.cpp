// Lists of matrices of doubles, spread over threads.
#include <algorithm>
#include <atomic>
#include <cmath>
#include <stdexcept>

#include "batch.hpp"

namespace sixpoint {
namespace {

// `power` is 2 for work on each entry, and 3 for a product.
std::vector<double> costs(const Squares& a, int power) {
    std::vector<double> out;
    for (const Square& item : a.items)
        out.push_back(1 + 0.03 * item.size * item.size * (power > 2 ? item.size : 1));
    return out;
}

void require_alike(const Squares& a, const Squares& b) {
    const auto alike = [](const Square& x, const Square& y) { return x.size == y.size; };
    if (!std::equal(a.items.begin(), a.items.end(), b.items.begin(), b.items.end(), alike))
        throw std::invalid_argument("the shapes differ");
}

template <class Make>
Squares build(const std::vector<double>& costs, Make make) {
    Squares out{std::vector<Square>(costs.size())};
    schedule(costs, [&](int n) { out.items[n] = make(n); });
    return out;
}

}  // namespace

Squares Squares::rounded(const Batch& batch, int power) {
    std::vector<double> sizes;
    for (const Matrix& a : batch.items) {
        if (a.rows != a.cols) throw std::invalid_argument("a matrix is not square");
        sizes.push_back(a.rows * a.cols);
    }
    return build(sizes, [&](int n) { return sixpoint::rounded(batch.items[n], power); });
}

Batch Squares::widened(int bits, int power) const {
    Batch out = Batch::decode({}, bits, "", std::nullopt);
    out.items.resize(items.size());
    schedule(costs(*this, 3),
             [&](int n) { out.items[n] = sixpoint::widened(items[n], out.limbs, power); });
    return out;
}

Squares Squares::plus(const Squares& other, double factor) const {
    require_alike(*this, other);
    return build(costs(*this, 2), [&](int n) {
        Square sum = items[n];
        for (std::size_t i = 0; i < sum.entries.size(); ++i)
            sum.entries[i] += factor * other.items[n].entries[i];
        return sum;
    });
}

Squares Squares::affine(double factor, double shift) const {
    return build(costs(*this, 2), [&](int n) {
        Square a = items[n];
        for (double& x : a.entries) x *= factor;
        for (int i = 0; i < a.size; ++i) a[i][i] += shift;
        return a;
    });
}

Squares Squares::symmetric_product(const Squares& other) const {
    require_alike(*this, other);
    return build(costs(*this, 3),
                 [&](int n) { return sixpoint::symmetric_product(items[n], other.items[n]); });
}

std::optional<Squares> Squares::whitener(double least_pivot) const {
    std::atomic<bool> failed{false};
    Squares out = build(costs(*this, 3), [&](int n) {
        const auto result = sixpoint::whitener(items[n], least_pivot);
        if (!result) failed = true;
        return result.value_or(Square());
    });
    return failed ? std::nullopt : std::optional(std::move(out));
}

double Squares::least_eigenvalue(const Squares* whitener) const {
    if (whitener) require_alike(*this, *whitener);
    std::vector<double> values(items.size() + 1, HUGE_VAL);
    schedule(costs(*this, 3), [&](int n) {
        values[n] =
            sixpoint::least_eigenvalue(whitener ? congruent(items[n], whitener->items[n]) : items[n]);
    });
    return *std::min_element(values.begin(), values.end());
}

Squares Squares::shortfall(double low, double high) const {
    if (!(low <= high)) throw std::invalid_argument("the range is empty");
    return build(costs(*this, 3), [&](int n) { return sixpoint::shortfall(items[n], low, high); });
}

}  // namespace sixpoint
