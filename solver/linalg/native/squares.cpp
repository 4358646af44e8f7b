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
        out.push_back(3 + 0.03 * item.size * item.size * (power > 2 ? item.size : 1));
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

Squares Squares::divided(const Squares& diagonal) const {
    require_alike(*this, diagonal);
    return build(costs(*this, 2), [&](int n) {
        Square a = items[n];
        const Square& d = diagonal.items[n];
        for (int i = 0; i < a.size; ++i)
            for (int j = 0; j <= i; ++j) a[j][i] = a[i][j] /= (d[i][i] + d[j][j]) / 2;
        return a;
    });
}

// A matrix that is clearly above the least so far is passed over, so the order does not matter.
double Squares::least_eigenvalue(const Squares* diagonal) const {
    if (diagonal) require_alike(*this, *diagonal);
    std::atomic<double> least{HUGE_VAL};
    schedule(costs(*this, 3), [&](int n) {
        Square a = diagonal ? relative(items[n], diagonal->items[n]) : items[n];
        double known = least;
        if (is_clearly_above(a, known)) return;
        const double own = sixpoint::least_eigenvalue(std::move(a));
        while (own < known && !least.compare_exchange_weak(known, own)) continue;
    });
    return least;
}

Squares Squares::shortfall(double low, double high) const {
    if (!(low <= high)) throw std::invalid_argument("the range is empty");
    return build(costs(*this, 3), [&](int n) { return sixpoint::shortfall(items[n], low, high); });
}

}  // namespace sixpoint
