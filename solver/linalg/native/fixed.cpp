// Fixed-point matrices: their storage, and moves between grids and kinds of number.
#include "fixed.hpp"

#include <cmath>
#include <cstring>
#include <stdexcept>

#include "parallel.hpp"

namespace sixpoint {
namespace {

__extension__ typedef __int128 SignedWide;

constexpr std::size_t CACHE_LINE = 64;

double times_power(double x, int power) {
    if (std::abs(power) > 1000) return std::ldexp(x, power);
    const Word bits = static_cast<Word>(power + 1023) << 52;
    double factor;
    std::memcpy(&factor, &bits, sizeof factor);
    return x * factor;
}

template <class Task>
void for_strips(int rows, int cols, double cost_of_entry, const Task& task) {
    parallel_for(strips_for(cols), cost_of_entry * STRIP * rows, task);
}

// Numbers lie row by row, so a task takes several strips of them: task(first, end).
template <class Task>
void for_bands(View a, double cost_of_entry, const Task& task) {
    constexpr int WIDTH = 8;
    const int strips = strips_for(a.cols);
    parallel_for((strips + WIDTH - 1) / WIDTH, cost_of_entry * STRIP * WIDTH * a.rows,
                 [&](int band) { task(WIDTH * band, std::min(strips, WIDTH * band + WIDTH)); });
}

// Calls visit(first, count, shift) for each run of rows in a strip's span that has one shift.
template <class Visit>
void for_runs(const Fixed& a, int strip, const Exponents& rows, Visit visit) {
    for (auto [first, end] = a.spans[strip]; first < end;) {
        const int shift = a.row_exponents[first] - rows[first];
        int next = first + 1;
        while (next < end && a.row_exponents[next] - rows[next] == shift) ++next;
        visit(first, next - first, shift);
        first = next;
    }
}

void move_to_grid(Fixed& out, const Fixed& a, int strip) {
    const DigitLoops& loops = digit_loops();
    int own[STRIP], shifts[STRIP];
    for (int lane = 0; lane < STRIP; ++lane) {
        const int j = STRIP * strip + std::min(lane, a.lanes(strip) - 1);
        own[lane] = a.col_exponents[j] - out.col_exponents[j];
    }
    std::fill(out.cell(0, strip), out.cell(a.spans[strip].first, strip), 0);
    std::fill(out.cell(a.spans[strip].second, strip), out.cell(a.rows, strip), 0);
    for_runs(a, strip, out.row_exponents, [&](int first, int count, int of_rows) {
        for (int lane = 0; lane < STRIP; ++lane) shifts[lane] = own[lane] + of_rows;
        loops.shift(out.cell(first, strip), out.digits, a.cell(first, strip), a.digits, shifts,
                    count);
    });
}

}  // namespace

void transpose_tile(double* to, int height, const double* from, int count, int digits) {
    const double* cells[STRIP];
    for (int lane = 0; lane < STRIP; ++lane)
        cells[lane] = lane < count ? from + STRIP * digits * lane : ZEROS;
    digit_loops().transpose(to, height, cells, digits);
}

int digits_for(int bits) {
    const int digits = std::max((bits + DIGIT_BITS - 1) / DIGIT_BITS, 2);
    if (digits > MAX_FIXED_DIGITS) throw std::overflow_error("too many bits for fixed point");
    return digits;
}

Exponents negated(Exponents exponents) {
    for (int& exponent : exponents) exponent = -exponent;
    return exponents;
}

int bits_to_count(int count) { return count > 1 ? 32 - __builtin_clz(count - 1) : 0; }

Fixed::Fixed(Exponents of_rows, Exponents of_cols, int digit_count, Fill fill)
    : rows(static_cast<int>(of_rows.size())),
      cols(static_cast<int>(of_cols.size())),
      digits(digit_count),
      row_exponents(std::move(of_rows)),
      col_exponents(std::move(of_cols)),
      spans(strips(), {0, rows}) {
    const std::size_t bytes = sizeof(double) * strips() * rows * step();
    if (!bytes) return;
    std::size_t room = bytes + CACHE_LINE;
    void* start = std::malloc(room);
    if (!start) throw std::bad_alloc();
    storage_.reset(start, std::free);
    data_ = static_cast<double*>(std::align(CACHE_LINE, bytes, start, room));
    if (fill == Fill::later) return;
    for_strips(rows, cols, digits / 4.0, [&](int s) { std::fill(cell(0, s), cell(rows, s), 0); });
}

void Fixed::note_span(int strip) {
    const auto is_zero = [&](int row) {
        Word any = 0, bits;
        for (const double *x = cell(row, strip), *end = x + step(); x < end; ++x)
            std::memcpy(&bits, x, sizeof bits), any |= bits;
        return !(any << 1);
    };
    int first = 0, end = rows;
    while (end > 0 && is_zero(end - 1)) --end;
    while (first < end && is_zero(first)) ++first;
    spans[strip] = {first, end};
}

void Fixed::mirror_upper_triangle() {
    for_strips(rows, cols, digits / 4.0, [&](int strip) {
        for (int left = 0; left < strip; ++left)
            transpose_tile(cell(STRIP * strip, left), lanes(strip), cell(STRIP * left, strip),
                           STRIP, digits);
        double* tile = cell(STRIP * strip, strip);
        for (int i = 1; i < lanes(strip); ++i)
            for (std::ptrdiff_t s = 0; s < step(); s += STRIP)
                for (int j = 0; j < i; ++j) tile[i * step() + s + j] = tile[j * step() + s + i];
    });
}

// Booth's recoding: a digit is its 24 bits, read with a sign, plus the bit below them.
void split(double* entry, int digits, const Word* x, int limbs, int exponent) {
    const auto limb = [&](int i) { return static_cast<unsigned>(i) < 0u + limbs ? x[1 + i] : 0; };
    const double sign = sign_of(x);
    int place = exponent - 64 * (exponent_of(x) - limbs) - 2 * DIGIT_BITS - 1;
    for (int s = 0; s < digits; s += 2, place -= 2 * DIGIT_BITS) {
        const int offset = place & 63;
        const Word bits = limb(place >> 6) >> offset | limb((place >> 6) + 1) << 1 << (63 - offset);
        const auto digit = [&](int above) {
            return sign *
                   static_cast<double>(((static_cast<std::int64_t>(bits << above) >> 39) + 1) >> 1);
        };
        entry[STRIP * s] = digit(15);
        if (s + 1 < digits) entry[STRIP * (s + 1)] = digit(39);
    }
}

void join(Word* out, int limbs, const double* entry, int digits, int exponent) {
    int lead = 0;
    while (lead < digits && !entry[STRIP * lead]) ++lead;
    const int sign = lead < digits && entry[STRIP * lead] < 0 ? -1 : 1;
    const int lowest = exponent - DIGIT_BITS * digits;
    Word words[(MAX_FIXED_DIGITS + 2) * DIGIT_BITS / 64 + 3];
    SignedWide pending = 0;
    int count = 0, place = lowest & 63;
    for (int s = digits - 1; s >= lead; --s) {
        pending += sign * static_cast<std::int64_t>(entry[STRIP * s]) *
                   static_cast<SignedWide>(Word{1} << place);
        if ((place += DIGIT_BITS) < 64) continue;
        words[count++] = static_cast<Word>(pending);
        pending >>= 64, place -= 64;
    }
    words[count++] = static_cast<Word>(pending);
    normalise(out, limbs, sign, words, count, lowest >> 6);
}

int exponent_for_size(double size) {
    Word bits;
    size *= 1.02;  // so that the leading digit stays below 2^23, whatever is carried into it
    std::memcpy(&bits, &size, sizeof bits);
    return size ? static_cast<int>(bits >> 52 & 0x7ff) - 1021 - SIZE_POWER : EMPTY;
}

Exponents fitting(View a, const Exponents& rows) {
    Exponents cols(a.cols, EMPTY);
    for_bands(a, 3, [&](int first, int end) {
        for (int i = 0; i < a.rows; ++i)
            for (int j = STRIP * first; j < std::min(a.cols, STRIP * end); ++j) {
                const Word* x = a(i, j);
                if (!x[0]) continue;
                const Word top = x[a.limbs], below = x[a.limbs - 1];
                const int zeros = __builtin_clzll(top);
                const bool nearly_full = ~(top << zeros | below >> 1 >> (63 - zeros)) >> 58 == 0;
                cols[j] = std::max(cols[j], bit_exponent(x, a.limbs) + 1 + nearly_full - rows[i]);
            }
    });
    return cols;
}

Exponents fitting(const Fixed& a, const Exponents& rows) {
    const DigitLoops& loops = digit_loops();
    Exponents cols(a.cols, EMPTY);
    for_strips(a.rows, a.cols, a.digits / 2.0, [&](int strip) {
        for_runs(a, strip, rows, [&](int first, int count, int of_rows) {
            double sizes[STRIP];
            loops.largest(sizes, a.cell(first, strip), a.digits, count);
            for (int lane = 0, j = STRIP * strip; lane < a.lanes(strip); ++lane, ++j)
                if (sizes[lane])
                    cols[j] = std::max(
                        cols[j], exponent_for_size(sizes[lane]) + of_rows + a.col_exponents[j]);
        });
    });
    return cols;
}

Fixed on_grid(View a, Exponents rows, Exponents cols, int digits) {
    Fixed out(std::move(rows), std::move(cols), digits, Fill::later);
    for_bands(a, entry_cost(digits), [&](int first, int end) {
        std::fill(out.cell(0, first), out.cell(0, end), 0);
        for (int i = 0; i < a.rows; ++i)
            for (int j = STRIP * first; j < std::min(a.cols, STRIP * end); ++j)
                if (a(i, j)[0])
                    split(out.entry(i, j), digits, a(i, j), a.limbs,
                          out.row_exponents[i] + out.col_exponents[j]);
        for (int strip = first; strip < end; ++strip) out.note_span(strip);
    });
    return out;
}

Fixed on_grid(const Fixed& a, Exponents rows, Exponents cols, int digits) {
    Fixed out(std::move(rows), std::move(cols), digits, Fill::later);
    for_strips(a.rows, a.cols, digits,
               [&](int strip) { move_to_grid(out, a, strip), out.note_span(strip); });
    return out;
}

Fixed rows_in_order(const Fixed& a, const std::vector<int>& order) {
    Fixed out(a.row_exponents, a.col_exponents, a.digits, Fill::later);
    for (int i = 0; i < a.rows; ++i) out.row_exponents[i] = a.row_exponents[order[i]];
    for_strips(a.rows, a.cols, a.digits / 2.0, [&](int strip) {
        for (int i = 0; i < a.rows; ++i)
            std::copy_n(a.cell(order[i], strip), a.step(), out.cell(i, strip));
        out.note_span(strip);
    });
    return out;
}

Fixed in_order(const Fixed& a, const std::vector<int>& order) {
    Fixed out = rows_in_order(transposed(rows_in_order(a, order)), order);
    std::swap(out.row_exponents, out.col_exponents);
    return out;
}

Fixed from_doubles(const Square& a, int exponent, int power, int digits) {
    Fixed out(Exponents(a.size), Exponents(a.size, exponent + power), digits);
    for (int i = 0; i < a.size; ++i)
        for (int j = 0; j < a.size; ++j) {
            double rest = times_power(a[i][j], -exponent), *entry = out.entry(i, j);
            for (int s = 0; s < digits; ++s) {
                rest *= 0x1p24;
                entry[STRIP * s] = (rest + 0x1.8p52) - 0x1.8p52;
                rest -= entry[STRIP * s];
            }
        }
    return out;
}

Square to_doubles(const Fixed& a, int power) {
    const DigitLoops& loops = digit_loops();
    Square out(a.rows);
    double sizes[STRIP];
    for (int strip = 0; strip < a.strips(); ++strip)
        for (int i = 0; i < std::min(a.rows, STRIP * strip + STRIP); ++i) {
            loops.sizes(sizes, a.cell(i, strip), a.digits);
            for (int j = std::max(i, STRIP * strip); j < STRIP * strip + a.lanes(strip); ++j)
                out[i][j] = out[j][i] = times_power(
                    sizes[j % STRIP], a.row_exponents[i] + a.col_exponents[j] + power - SIZE_POWER);
        }
    return out;
}

Matrix to_numbers(const Fixed& a, int limbs, bool symmetric) {
    const Matrix out(a.rows, a.cols, limbs, Fill::later);
    parallel_for(a.rows, entry_cost(a.digits) * a.cols, [&](int i) {
        for (int j = 0; j < (symmetric ? i + 1 : a.cols); ++j)
            join(out(i, j), limbs, a.entry(i, j), a.digits,
                 a.row_exponents[i] + a.col_exponents[j]);
    });
    if (symmetric) mirror_lower_triangle(out);
    return out;
}

Fixed transposed(const Fixed& a) {
    Fixed out(a.col_exponents, a.row_exponents, a.digits, Fill::later);
    for_strips(out.rows, out.cols, a.digits / 2.0, [&](int strip) {
        for (int old = 0; old < a.strips(); ++old)
            transpose_tile(out.cell(STRIP * old, strip), a.lanes(old), a.cell(STRIP * strip, old),
                           out.lanes(strip), a.digits);
        out.note_span(strip);
    });
    return out;
}

}  // namespace sixpoint
