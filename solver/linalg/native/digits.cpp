// Compiled once per instruction set, so it must not instantiate library templates.
#include "digits.hpp"

namespace sixpoint::INSTRUCTION_SET {
namespace {

constexpr int W = LANES, PARTS = STRIP / W;  // a digit of a cell is PARTS vectors
constexpr int CHUNK = 6;                     // digits of a product that are summed in one pass
constexpr int SUMS_IN_REGISTERS = W == 8 ? 24 : 12;
constexpr int EXACT_TERMS = 127;  // products of two digits that a double can sum
constexpr int FAR = DIGIT_BITS * 4 * MAX_FIXED_DIGITS;  // a shift that leaves any cell
constexpr double ROUNDER = 0x1.8p52;

typedef double Doubles __attribute__((vector_size(8 * W)));
// Cells need not be aligned. Clang forgets that of a typedef when it returns a reference.
struct __attribute__((packed, may_alias)) InMemory {
    Doubles value;
};
#define DIGIT(cell, s) (reinterpret_cast<InMemory*>((cell) + STRIP * (s))->value)

#define INLINE __attribute__((always_inline)) inline
#define UNROLLED_FOR(index, first, end) \
    _Pragma("GCC unroll 8") for (int index = (first); index < (end); ++index)

INLINE int least(int a, int b) { return a < b ? a : b; }
INLINE int most(int a, int b) { return a > b ? a : b; }
INLINE Doubles digit(const double* cell, int s) {
    return reinterpret_cast<const InMemory*>(cell + STRIP * s)->value;
}
INLINE Doubles carry_of(Doubles x) { return (x * 0x1p-24 + ROUNDER) - ROUNDER; }

// sums[r][j] += the products of digits s + t = low + j. `left(r, s)` is a number or a vector.
// Of the first WIDTH digits on the right, there are RIGHT.
template <int RIGHT, int ROWS, int WIDTH, class Left>
INLINE void convolve(Doubles (&sums)[ROWS][WIDTH], Left left, int left_digits, const double* right,
                     int right_digits, int low) {
    for (int s = most(low - right_digits + 1, 0); s < least(low, left_digits); ++s) {
        const int start = low - s;
        UNROLLED_FOR(j, 0, WIDTH) {
            if (start + j >= right_digits) break;
            const Doubles b = digit(right, start + j);
            UNROLLED_FOR(r, 0, ROWS) sums[r][j] += left(r, s) * b;
        }
    }
    Doubles b[RIGHT];
    UNROLLED_FOR(j, 0, RIGHT) b[j] = digit(right, j);
    UNROLLED_FOR(s, 0, WIDTH) {
        if (low + s >= left_digits) break;
        UNROLLED_FOR(r, 0, ROWS)
            UNROLLED_FOR(t, 0, RIGHT)
                if (s + t < WIDTH) sums[r][s + t] += left(r, low + s) * b[t];
    }
}

// Adds the digits low … low + WIDTH of `count` products. add_product(sums, k) convolves one.
template <int ROWS, int WIDTH, class AddProduct>
INLINE void add_chunk(double* out, int slots, int low, int count, int terms_each,
                      AddProduct add_product) {
    const int run = count * terms_each <= EXACT_TERMS ? count : EXACT_TERMS / terms_each;
    for (int start = 0; start < count; start += run) {
        Doubles sums[ROWS][WIDTH];
        UNROLLED_FOR(r, 0, ROWS)
            UNROLLED_FOR(j, 0, WIDTH) sums[r][j] = Doubles{};
        for (int k = start, end = least(count, start + run); k < end; ++k) add_product(sums, k);
        UNROLLED_FOR(r, 0, ROWS) {
            double* slot = out + STRIP * (r * slots + low + 1);
            Doubles rest = {};
            UNROLLED_FOR(j, 0, WIDTH) {
                const Doubles high = carry_of(sums[r][j]);
                DIGIT(slot, j) += rest + high;
                rest = sums[r][j] - high * 0x1p24;
            }
            DIGIT(slot, WIDTH) += rest;
        }
    }
}

template <int ROWS, int WIDTH, int RIGHT = WIDTH>
void cross_rows(const Cross job, int low) {
    if constexpr (RIGHT > 2)
        if (job.right_digits < RIGHT) return cross_rows<ROWS, WIDTH, RIGHT - 1>(job, low);
    const int slots = job.digits + 2, terms = least(low + WIDTH, job.left_digits);
    for (int row = 0; row < job.rows; row += ROWS)
        for (int lane = 0; lane < STRIP; lane += W)
            add_chunk<ROWS, WIDTH>(job.sums + STRIP * row * slots + lane, slots, low, job.depth,
                                   terms, [&](auto& sums, int k) __attribute__((always_inline)) {
                                       const double* left = job.left + k * job.left_step + row;
                                       convolve<RIGHT>(
                                           sums, [=](int r, int s) { return left[STRIP * s + r]; },
                                           job.left_digits, job.right + k * job.right_step + lane,
                                           job.right_digits, low);
                                   });
}

template <int WIDTH>
struct CrossChunk {
    static void run(int low, const Cross& job) {
        constexpr int MOST = SUMS_IN_REGISTERS / WIDTH, ROWS = MOST >= 8 ? 8 : MOST >= 4 ? 4 : 2;
        job.rows == 1 ? cross_rows<1, WIDTH>(job, low) : cross_rows<ROWS, WIDTH>(job, low);
    }
};

template <int WIDTH>
struct LanewiseChunk {
    static void run(int low, double* sum, const CellPair* pairs, int count) {
        for (int lane = 0; lane < STRIP; lane += W)
            add_chunk<1, WIDTH>(sum + lane, 0, low, count, low + WIDTH,
                                [&](auto& sums, int k) __attribute__((always_inline)) {
                                    const double* left = pairs[k].left + lane;
                                    convolve<WIDTH>(
                                        sums, [=](int, int s) { return digit(left, s); },
                                        MAX_FIXED_DIGITS + 2, pairs[k].right + lane, low + WIDTH,
                                        low);
                                });
    }
};

// The leading digits take the fewest products, so theirs is the chunk that may be narrow.
template <template <int> class Chunk, class... Arguments>
INLINE void in_chunks(int digits, const Arguments&... arguments) {
    for (; digits >= CHUNK; digits -= CHUNK) Chunk<CHUNK>::run(digits - CHUNK, arguments...);
    switch (digits) {
        case 1:
            return Chunk<1>::run(0, arguments...);
        case 2:
            return Chunk<2>::run(0, arguments...);
        case 3:
            return Chunk<3>::run(0, arguments...);
        case 4:
            return Chunk<4>::run(0, arguments...);
        case 5:
            return Chunk<5>::run(0, arguments...);
    }
}

void cross(const Cross& job) { in_chunks<CrossChunk>(job.digits, job); }

void multiply(double* sum, const CellPair* pairs, int count, int digits) {
    in_chunks<LanewiseChunk>(digits, sum, pairs, count);
}

void carry(double* out, const double* sum, int slots, int first) {
    Doubles carried[PARTS] = {};
    for (int m = slots - 1; m >= first; --m)
        UNROLLED_FOR(part, 0, PARTS) {
            const Doubles total = digit(sum + W * part, m) + carried[part];
            carried[part] = carry_of(total);
            if (m < slots - 1) DIGIT(out + W * part, m - first) = total - carried[part] * 0x1p24;
        }
}

void shift(double* out, int out_digits, const double* cell, int digits, const int* shifts,
           int count) {
    // A shift is some whole digits, the place, and a factor. Lanes that leave the cell are zero.
    alignas(64) double places[STRIP], factors[STRIP];
    int lowest = digits, highest = -out_digits - 1;
    UNROLLED_FOR(lane, 0, STRIP) {
        const unsigned raised = least(most(shifts[lane], -FAR), FAR) + FAR;
        const int place = static_cast<int>(raised / DIGIT_BITS) - FAR / DIGIT_BITS;
        places[lane] = place, factors[lane] = 1 << raised % DIGIT_BITS;
        const bool stays = place < digits && place >= -out_digits;
        lowest = stays ? least(lowest, place) : lowest;
        highest = stays ? most(highest, place) : highest;
    }
    for (; count--; out += STRIP * out_digits, cell += STRIP * digits) {
        Doubles carried[PARTS] = {};
        for (int s = out_digits; s >= 0; --s) {
            for (int place = most(lowest, -s); place <= least(highest, digits - 1 - s); ++place)
                UNROLLED_FOR(part, 0, PARTS) {
                    const auto moves = digit(places + W * part, 0) == static_cast<double>(place);
                    carried[part] += digit(cell + W * part, s + place) *
                                     (moves ? digit(factors + W * part, 0) : Doubles{});
                }
            UNROLLED_FOR(part, 0, PARTS) {
                const Doubles total = carried[part];
                carried[part] = carry_of(total);
                if (s < out_digits) DIGIT(out + W * part, s) = total - carried[part] * 0x1p24;
            }
        }
    }
}

// Exchanges the off-diagonal blocks of BIT × BIT numbers, and then the larger ones.
template <int BIT, int... LANE>
INLINE void transpose_square(Doubles (&rows)[W]) {
    UNROLLED_FOR(i, 0, W) {
        if (i & BIT) continue;
        const Doubles a = rows[i], b = rows[i + BIT];
        rows[i] = Doubles{(LANE & BIT ? b[LANE ^ BIT] : a[LANE])...};
        rows[i + BIT] = Doubles{(LANE & BIT ? b[LANE] : a[LANE ^ BIT])...};
    }
    if constexpr (2 * BIT < W) transpose_square<2 * BIT, LANE...>(rows);
}

template <int... LANE>
INLINE void transpose_lanes(Doubles (&rows)[W]) {
    if constexpr (sizeof...(LANE) == W)
        transpose_square<1, LANE...>(rows);
    else
        transpose_lanes<LANE..., sizeof...(LANE)>(rows);
}

void transpose(double* out, int count, const double* const* cells, int digits) {
    for (int first = 0; first < count; first += W)
        for (int lane = 0; lane < STRIP; lane += W)
            for (int s = 0; s < digits; ++s) {
                Doubles rows[W];
                UNROLLED_FOR(i, 0, W) rows[i] = digit(cells[lane + i] + first, s);
                transpose_lanes<>(rows);
                UNROLLED_FOR(i, 0, W)
                    if (first + i < count) DIGIT(out + lane, (first + i) * digits + s) = rows[i];
            }
}

INLINE Doubles size_of(const double* cell, int digits) {
    static_assert(SIZE_POWER - DIGIT_BITS == 936);
    Doubles value = {};
    for (int s = digits - 1; s >= 0; --s) value = value * 0x1p-24 + digit(cell, s) * 0x1p936;
    return value;
}

void sizes(double* out, const double* cell, int digits) {
    for (int lane = 0; lane < STRIP; lane += W) DIGIT(out + lane, 0) = size_of(cell + lane, digits);
}

void largest(double* out, const double* cell, int digits, int count) {
    for (int lane = 0; lane < STRIP; lane += W) {
        Doubles top = {};
        for (int k = 0; k < count; ++k) {
            const Doubles size = size_of(cell + STRIP * digits * k + lane, digits);
            top = size > top ? size : top;
            top = -size > top ? -size : top;
        }
        DIGIT(out + lane, 0) = top;
    }
}

}  // namespace

const DigitLoops DIGIT_LOOPS{cross, multiply, carry, shift, sizes, largest, transpose};

}  // namespace sixpoint::INSTRUCTION_SET
