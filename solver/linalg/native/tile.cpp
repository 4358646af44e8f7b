// One tile of a product by residues. Compiled once per instruction set, so it must not
// instantiate library templates: the linker could hand their vector code to any caller.
#include "residues.hpp"

#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__)
#error "The kernel needs IEEE arithmetic; build without -ffast-math and -Ofast."
#endif

namespace sixpoint::INSTRUCTION_SET {
namespace {

constexpr int W = LANES;  // doubles in a vector; a strip is W lines side by side
constexpr int BATCH = 3;  // strips in flight: W × BATCH sums fill the registers
constexpr int DIGIT_DEPTH = PANEL_DEPTH / 2;  // digits are twice as large as residues
constexpr int MAX_DIGITS = 64 * MAX_LIMBS / DIGIT_BITS + 2 * MAX_LANES;
constexpr int MAX_WORDS = MAX_LIMBS + 4;
constexpr Word DIGIT_MASK = (Word{1} << DIGIT_BITS) - 1;
constexpr double ROUNDER = 0x1.8p52;  // adding it leaves an integer in the low bits

typedef double Doubles __attribute__((vector_size(8 * W), may_alias));
typedef float Floats __attribute__((vector_size(4 * W), may_alias));
typedef Word Words __attribute__((vector_size(8 * W), may_alias));
typedef std::int64_t Integers __attribute__((vector_size(8 * W), may_alias));

inline int least(int a, int b) { return a < b ? a : b; }
inline int most(int a, int b) { return a > b ? a : b; }
inline Doubles nearest(Doubles x) { return (x + ROUNDER) - ROUNDER; }
inline Floats narrow(Doubles x) { return __builtin_convertvector(x, Floats); }
inline Doubles widen(Floats x) {
    Doubles wide;
    for (int lane = 0; lane < W; ++lane) wide[lane] = x[lane];
    return wide;
}
inline Doubles reduce(Doubles x, const ResidueTables& t, int prime) {
    return x - nearest(x * t.reciprocal[prime]) * t.prime[prime];
}

// The sums stay in registers only if these loops are unrolled.
#define UNROLLED_FOR(index, count) \
    _Pragma("GCC unroll 16") for (int index = 0; index < (count); ++index)
#define FOR_EACH_SUM(strips) \
    UNROLLED_FOR(i, W)       \
        UNROLLED_FOR(s, strips)

// sums[i][s] += Σ_k a[k·a_step + i] · b[k·b_step + s·strip_step], for first ≤ k < end.
template <int STRIPS>
__attribute__((always_inline)) inline void accumulate(Doubles (&sums)[W][STRIPS], const double* a,
                                                      int a_step, const Doubles* b, int b_step,
                                                      int strip_step, int first, int end) {
    a += first * a_step, b += first * b_step;
    for (int k = first; k < end; ++k, a += a_step, b += b_step) {
        Doubles right[STRIPS];
        UNROLLED_FOR(s, STRIPS) right[s] = b[s * strip_step];
        FOR_EACH_SUM(STRIPS) sums[i][s] += a[i] * right[s];
    }
}

// A stretch of at most PANEL_DEPTH entries of every line, as residues[prime][strip][k].
struct Panel {
    Floats* residues;
    Doubles* widened;  // [strip][k], for one prime
    int strips, depth, prime_step;
    int first[TILE_SIZE / W], end[TILE_SIZE / W];
};

// The numbers that are being converted. Too large for the stack of a thread under musl or macOS.
struct Workspace {
    Doubles digits[MAX_DIGITS * BATCH], weights[2 * MAX_DIGITS * BATCH];
    Integers integers[MAX_DIGITS];
    Words words[MAX_WORDS + 2];
};

struct Place {
    int strip, k;
};

// digits[d·BATCH] = digit d of entry k of the W lines that start at `line`, in fixed point.
void split_into_digits(Doubles* digits, Words* words, const Lines& lines, int line, int k,
                       const Tile& tile) {
    const ResidueTables t = *tile.tables;
    const int count = t.input_digits * DIGIT_BITS / 64 + 2, limbs = tile.limbs;
    Words bit_shift = {};
    Doubles sign = {};
    for (int w = 0; w <= count; ++w) words[w] = Words{};
    for (int lane = 0; lane < least(W, lines.count - line); ++lane) {
        const Word* x = lines.data + (line + lane) * lines.line_step + k * lines.entry_step;
        __builtin_prefetch(x + 2 * BATCH * lines.entry_step);
        if (!x[0]) continue;
        const int shift = lines.scale[line + lane] - lines.inner[k] - t.fraction_bits -
                          64 * (exponent_of(x) - limbs);
        const int word_shift = shift >> 6, end = least(count + 1, limbs - word_shift);
        for (int w = most(0, -word_shift); w < end; ++w) words[w][lane] = x[1 + w + word_shift];
        bit_shift[lane] = shift & 63;
        sign[lane] = sign_of(x);
    }
    for (int w = 0; w < count; ++w)
        words[w] = words[w] >> bit_shift | words[w + 1] << 1 << (63 - bit_shift);
    const Words rounder_bits = (Words)(Doubles{} + ROUNDER);
    for (int d = 0; d < t.input_digits; ++d) {
        const int w = d * DIGIT_BITS / 64, offset = d * DIGIT_BITS % 64;
        Words digit = words[w] >> offset;
        if (offset > 64 - DIGIT_BITS) digit |= words[w + 1] << (64 - offset);
        digits[d * BATCH] = ((Doubles)((digit & DIGIT_MASK) | rounder_bits) - ROUNDER) * sign;
    }
}

void to_residues(Panel& panel, const Place* places, int count, const Lines& lines, int start,
                 const Tile& tile, Workspace& work) {
    const ResidueTables t = *tile.tables;
    Doubles* const digits = work.digits;
    Floats* out[BATCH];
    for (int s = 0; s < BATCH; ++s) {
        const Place& place = places[least(s, count - 1)];
        split_into_digits(digits + s, work.words, lines, place.strip * W, start + place.k, tile);
        out[s] = panel.residues + place.strip * panel.depth + place.k;
    }
    const int step = panel.prime_step;
    for (int prime = 0; prime < t.primes; prime += W) {
        Doubles sums[W][BATCH];
        FOR_EACH_SUM(BATCH) sums[i][s] = Doubles{};
        for (int d = 0; d < t.input_digits; d += DIGIT_DEPTH) {
            accumulate(sums, t.from_digits + prime, t.prime_stride, digits, BATCH, 1, d,
                       least(d + DIGIT_DEPTH, t.input_digits));
            FOR_EACH_SUM(BATCH) sums[i][s] = reduce(sums[i][s], t, prime + i);
        }
        FOR_EACH_SUM(BATCH) out[s][(prime + i) * step] = narrow(sums[i][s]);
        UNROLLED_FOR(i, 2 * W)
            __builtin_prefetch(out[0] + (prime + i / 2) * step + 2 * BATCH + i % 2 * 2, 1);
    }
}

void fill_panel(Panel& panel, const Lines& lines, int start, const Tile& tile, Workspace& work) {
    Place places[BATCH];
    int count = 0;
    for (int strip = 0; strip < panel.strips; ++strip) {
        int first = panel.depth, end = 0;
        for (int line = strip * W; line < least(strip * W + W, lines.count); ++line) {
            first = least(first, most(0, lines.first[line] - start));
            end = most(end, least(panel.depth, lines.end[line] - start));
        }
        panel.first[strip] = first, panel.end[strip] = end;
        for (int k = 0; k < panel.depth; ++k) {
            if (k < first || k >= end) {
                panel.widened[strip * panel.depth + k] = Doubles{};
                continue;
            }
            places[count++] = {strip, k};
            if (count == BATCH)
                to_residues(panel, places, count, lines, start, tile, work), count = 0;
        }
    }
    if (count) to_residues(panel, places, count, lines, start, tile, work);
}

void widen_panel(const Panel& panel, int prime) {
    for (int strip = 0; strip < panel.strips; ++strip) {
        const Floats* from = panel.residues + prime * panel.prime_step + strip * panel.depth;
        Doubles* to = panel.widened + strip * panel.depth;
        for (int k = panel.first[strip], end = panel.end[strip]; k < end; ++k)
            to[k] = widen(from[k]);
    }
}

// The product's residues, as [prime][left strip][right strip][row in the left strip].
struct Result {
    Floats* residues;
    int prime_step;
};

template <int STRIPS>
void multiply_strips(Floats* out, const Panel& left, int row, const Panel& right, int col,
                     bool fresh, const ResidueTables& tables, int prime) {
    int first = right.depth, end = 0;
    for (int s = col; s < col + STRIPS; ++s)
        first = least(first, right.first[s]), end = most(end, right.end[s]);
    first = most(first, left.first[row]), end = least(end, left.end[row]);
    if (first >= end && !fresh) return;
    Doubles sums[W][STRIPS];
    FOR_EACH_SUM(STRIPS) sums[i][s] = Doubles{};
    accumulate(sums, reinterpret_cast<const double*>(left.widened + row * left.depth), W,
               right.widened + col * right.depth, 1, right.depth, first, end);
    if (!fresh)
        FOR_EACH_SUM(STRIPS) sums[i][s] += widen(out[s * W + i]);
    const double modulus = tables.prime[prime], reciprocal = tables.reciprocal[prime];
    FOR_EACH_SUM(STRIPS)
        out[s * W + i] = narrow(sums[i][s] - nearest(sums[i][s] * reciprocal) * modulus);
}

void multiply_panels(const Result& result, const Panel& left, const Panel& right, bool fresh,
                     const Tile& tile) {
    const ResidueTables& t = *tile.tables;
    for (int prime = 0; prime < t.primes; ++prime) {
        widen_panel(left, prime);
        if (!tile.same_lines) widen_panel(right, prime);
        for (int col = 0; col < right.strips; col += BATCH)
            for (int row = tile.lower_only ? col : 0; row < left.strips; ++row) {
                Floats* out =
                    result.residues + prime * result.prime_step + (row * right.strips + col) * W;
                const int strips = (tile.lower_only ? row + 1 : right.strips) - col;
                const auto multiply = strips >= 3   ? multiply_strips<3>
                                      : strips == 2 ? multiply_strips<2>
                                                    : multiply_strips<1>;
                multiply(out, left, row, right, col, fresh, t, prime);
            }
    }
}

// Writes Σ_d digits[d·BATCH]·2^(24·d), rounded to drop the guard digits, to W entries of a row.
void store_numbers(const Doubles* digits, int row, int col, const Tile& tile, Workspace& work) {
    const ResidueTables t = *tile.tables;
    const int count = t.output_digits + 1;
    const Integers rounder_bits = (Integers)(Doubles{} + ROUNDER);
    Integers *const integers = work.integers, carry = {};
    for (int d = 0; d < count; ++d) {
        integers[d] = (Integers)(digits[d * BATCH] + ROUNDER) - rounder_bits;
        carry = (carry + integers[d]) >> DIGIT_BITS;
    }
    const Integers negative = carry >> 63;

    const int word_count = (count - GUARD_DIGITS) * DIGIT_BITS / 64 + 2;
    Words* const words = work.words;
    for (int w = 0; w < word_count; ++w) words[w] = Words{};
    carry = Integers{} + (std::int64_t{1} << (GUARD_DIGITS * DIGIT_BITS - 1));
    for (int d = 0; d < count; ++d, carry >>= DIGIT_BITS) {
        carry += (integers[d] ^ negative) - negative;
        if (d < GUARD_DIGITS) continue;
        const int w = (d - GUARD_DIGITS) * DIGIT_BITS / 64,
                  offset = (d - GUARD_DIGITS) * DIGIT_BITS % 64;
        const Words digit = (Words)carry & DIGIT_MASK;
        words[w] |= digit << offset;
        if (offset > 64 - DIGIT_BITS) words[w + 1] = digit >> (64 - offset);
    }

    const int lanes = least(W, tile.right.count - col), limbs = tile.limbs;
    const int row_power =
        tile.left.scale[row] + (t.lowest_digit + GUARD_DIGITS) * DIGIT_BITS - 2 * t.fraction_bits;
    Words bit_shift = {};
    for (int lane = 0; lane < lanes; ++lane)
        bit_shift[lane] = (row_power + tile.right.scale[col + lane]) & 63;
    for (int w = word_count - 1; w > 0; --w)
        words[w] = words[w] << bit_shift | words[w - 1] >> 1 >> (63 - bit_shift);
    words[0] <<= bit_shift;
    for (int lane = 0; lane < lanes; ++lane) {
        Word* out = tile.out + row * tile.row_step + (col + lane) * tile.col_step;
        int used = word_count;
        while (used > 0 && !words[used - 1][lane]) --used;
        const int exponent = ((row_power + tile.right.scale[col + lane]) >> 6) + used;
        out[0] = used ? header(negative[lane] ? -1 : 1, exponent) : 0;
        for (int i = 0, w = used - limbs; i < limbs; ++i, ++w)
            out[1 + i] = w >= 0 ? words[w][lane] : 0;
    }
}

// Chinese remainders: x = Σ s_p·M/p − q·M, with s_p = x·(M/p)⁻¹ mod p and q = round(Σ s_p/p).
// Here a place's k is a row of the product.
void from_residues(const Result& result, const Place* places, int count, int right_strips,
                   const Tile& tile, Workspace& work) {
    const ResidueTables t = *tile.tables;
    Doubles *const weights = work.weights, *const digits = work.digits;
    for (int s = 0; s < BATCH; ++s) {
        const Place& place = places[least(s, count - 1)];
        const Floats* from =
            result.residues + (place.k / W * right_strips + place.strip) * W + place.k % W;
        Doubles quotient = {};
        for (int prime = 0; prime < t.primes; ++prime, from += result.prime_step) {
            __builtin_prefetch(from + 2 * W);
            weights[prime * BATCH + s] = reduce(widen(*from) * t.cofactor_inverse[prime], t, prime);
            quotient += weights[prime * BATCH + s] * t.reciprocal[prime];
        }
        weights[t.primes * BATCH + s] = nearest(quotient);
    }
    for (int d = 0; d < (t.digit_stride + 1) * BATCH; ++d) digits[d] = Doubles{};
    for (int d = 0; d < t.output_digits; d += W)
        for (int prime = 0; prime <= t.primes; prime += DIGIT_DEPTH) {
            Doubles sums[W][BATCH];
            FOR_EACH_SUM(BATCH) sums[i][s] = Doubles{};
            accumulate(sums, t.to_digits + d, t.digit_stride, weights, BATCH, 1, prime,
                       least(prime + DIGIT_DEPTH, t.primes + 1));
            FOR_EACH_SUM(BATCH) {
                const Doubles high = nearest(sums[i][s] * 0x1p-24);
                digits[(d + i) * BATCH + s] += sums[i][s] - high * 0x1p24;
                digits[(d + i + 1) * BATCH + s] += high;
            }
        }
    for (int s = 0; s < count; ++s)
        store_numbers(digits + s, places[s].k, places[s].strip * W, tile, work);
}

// An odd number of cache lines between primes keeps their streams in different cache sets.
int staggered(int vectors) { return (vectors / 8 | 1) * 8 + 16; }

}  // namespace

void multiply_tile(const Tile& tile) {
    const int primes = tile.tables->prime_stride;
    const int panels = (tile.depth + PANEL_DEPTH - 1) / PANEL_DEPTH,
              depth = (tile.depth + panels - 1) / panels;
    Panel left, right;
    left.strips = (tile.left.count + W - 1) / W, right.strips = (tile.right.count + W - 1) / W;
    left.prime_step = staggered(left.strips * depth),
    right.prime_step = staggered(right.strips * depth);
    Result result{nullptr, staggered(left.strips * right.strips * W)};

    Workspace& work = *static_cast<Workspace*>(scratch(
        sizeof(Workspace) + sizeof(Doubles) * (left.strips + right.strips) * depth +
        sizeof(Floats) * primes * (left.prime_step + right.prime_step + result.prime_step)));
    left.widened = reinterpret_cast<Doubles*>(&work + 1);
    right.widened = left.widened + left.strips * depth;
    left.residues = reinterpret_cast<Floats*>(right.widened + right.strips * depth);
    right.residues = left.residues + primes * left.prime_step;
    result.residues = right.residues + primes * right.prime_step;

    for (int start = 0; start < tile.depth; start += depth) {
        left.depth = right.depth = least(depth, tile.depth - start);
        fill_panel(left, tile.left, start, tile, work);
        if (!tile.same_lines) fill_panel(right, tile.right, start, tile, work);
        multiply_panels(result, left, tile.same_lines ? left : right, start == 0, tile);
    }

    Place places[BATCH];
    int count = 0;
    for (int top = 0; top < left.strips; ++top)
        for (int strip = 0; strip < (tile.lower_only ? top + 1 : right.strips); ++strip)
            for (int row = top * W; row < least(top * W + W, tile.left.count); ++row) {
                places[count++] = {strip, row};
                if (count == BATCH)
                    from_residues(result, places, count, right.strips, tile, work), count = 0;
            }
    if (count) from_residues(result, places, count, right.strips, tile, work);
}

}  // namespace sixpoint::INSTRUCTION_SET
