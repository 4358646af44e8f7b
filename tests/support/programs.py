"""Programs of the kinds that people solve with SDPB, at any size."""

import random
from dataclasses import replace
from math import comb, factorial, prod

from flint import arb, fmpq, fmpq_poly

from sixpoint.solver.exact import rational, working_precision
from sixpoint.solver.formats.build import build_pmp
from sixpoint.solver.pmp.sampling import rounded

X = fmpq_poly([0, 1])


def _laguerre(d, count):
    """L_k^(d/2 − 1) for k < count. With x = 2π|v|², L_k·e^(−x/2) has Fourier eigenvalue (−1)^k."""
    a, family = fmpq(d, 2) - 1, [fmpq_poly([]), fmpq_poly([1])]
    for k in range(count - 1):
        family.append(((2 * k + 1 + a - X) * family[-1] - (k + a) * family[-2]) / (k + 1))
    return family[1:]


def _beyond(length_squared):
    with working_precision(128):
        return X + rounded(2 * arb.pi() * rational(length_squared), 48)


def lattice(d, count, length_squared):
    """Feasible only if no self-dual lattice in d dimensions has a minimum of this norm or more."""
    odd, tail = _laguerre(d, 2 * count)[1::2], _beyond(length_squared)
    return build_pmp([0] * count, [[L(tail) for L in odd]], normalization=[L(0) for L in odd])


def sphere_packing(d, count, length_squared):
    """Cohn and Elkies: minus the least f(0) with f̂(0) = 1, f̂ ≥ 0, and f ≤ 0 beyond the length."""
    family, tail = _laguerre(d, count), _beyond(length_squared)
    transforms = [L * (-1) ** k for k, L in enumerate(family)]
    return build_pmp(
        [-L(0) for L in family],
        [[-L(tail) for L in family], transforms],
        normalization=[L(0) for L in transforms],
    )


def tail_probability(moments, threshold):
    """Minus the largest P(x ≥ threshold) for the first moments of the exponential distribution."""
    powers = [X**k for k in range(moments + 1)]
    tail = [p(X + rational(threshold)) for p in powers]
    return build_pmp([0, *(-factorial(k) for k in range(moments + 1))], [[0, *powers], [-1, *tail]])


def eft(spins, sign, nulls=2):
    """A bound on g₃/g₂ of a scalar in four dimensions (arXiv:2011.02957), with m² = 1 + x.

    The optimum is minus the least A with A − sign·g₃/g₂ ≥ 0.
    """
    m2, blocks = 1 + X, []
    for spin in [*range(0, spins + 1, 2), None]:
        J = fmpq((spin or 0) * ((spin or 0) + 1))
        null = [J * (J - 8), J * (2 * J**2 - 43 * J + 150), J * (J**3 - 44 * J**2 + 588 * J - 2448)]
        row = [-sign * (3 - 2 * J) * m2 ** (nulls), m2 ** (nulls + 1)]
        row += [null[k] * m2 ** (nulls - 1 - k) for k in range(nulls)]
        blocks.append(row if spin is not None else [0] * (nulls + 1) + [1])
    return build_pmp([0, -1] + [0] * nulls, blocks)


def least_eigenvalue(seed, size, degree):
    """The minimum over x ≥ 0 of the least eigenvalue of a random polynomial matrix."""
    rng, rows = random.Random(seed), range(size)
    lower = [[fmpq_poly([rng.randint(-9, 9) for _ in range(degree)]) for _ in rows] for _ in rows]
    matrix = [[lower[max(r, c)][min(r, c)] + X**degree * (r == c) for c in rows] for r in rows]
    return build_pmp([0, 1], [[matrix, [[-int(r == c) for c in rows] for r in rows]]])


def linear_program(seed, variables, rows):
    """Random constant blocks, with an interior point at 0 and a bounded objective."""
    rng = random.Random(seed)
    blocks = [
        [rng.randint(1, 99)] + [rng.randint(-99, 99) for _ in range(variables)] for _ in range(rows)
    ]
    weights = [rng.randint(1, 9) for _ in blocks]
    costs = [
        -sum(w * row[i] for w, row in zip(weights, blocks, strict=True))
        for i in range(variables + 1)
    ]
    return build_pmp([0, *costs[1:]], blocks)


def binary_code(length, distance):
    """Delsarte: 1 less than the bound on the size of a binary code."""
    weights = range(distance, length + 1)

    def krawtchouk(k, i):
        return sum((-1) ** j * comb(i, j) * comb(length - i, k - j) for j in range(k + 1))

    blocks = [[comb(length, k), *(krawtchouk(k, i) for i in weights)] for k in range(1, length + 1)]
    blocks += [[0, *(int(i == j) for j in weights)] for i in weights]
    return build_pmp([0] + [1] * len(weights), blocks)


def repeated_squares(count):
    """Khachiyan: y₁ ≥ 2 and y_(k+1) ≥ y_k². The optimum is −2^(2^(count − 1))."""

    def link(k, i):
        return [[int(i == k + 1), int(i == k)], [int(i == k), int(i == 0)]]

    links = [[link(k, i) for i in range(count + 1)] for k in range(1, count)]
    return build_pmp([0] * count + [-1], [[-2, 1] + [0] * (count - 1), *links])


def redundant_ansatz(order, points, digits=50):
    """The largest f(0) − f′(0) with |f| ≤ 1 at points of the unit circle.

    f is a sum of powers of z and of a Möbius image of z, which nearly span the same functions.
    """
    bits, a = round(3.33 * digits), fmpq(1, 10**4)
    blocks = []
    for k in range(points):
        t = fmpq(2 * k + 1, 2 * points - 2 * k)
        angles = [t, t * (1 + a) / (1 - a)]  # tangents of half the phase
        phases = [[_unit_power(t, n) for n in range(1, order + 1)] for t in angles]
        values = [(fmpq(1), fmpq(0)), *phases[0], *phases[1]]
        values = [[rounded(_ball(part, bits), bits) for part in value] for value in values]
        blocks.append([[[1, 0], [0, 1]], *([[re, im], [im, -re]] for re, im in values)])
    powers = range(1, order + 1)
    mobius = [(-a) ** n - n * (-a) ** (n - 1) * (1 - a**2) for n in powers]
    return build_pmp([0, 1, *(-int(n == 1) for n in powers), *mobius], blocks)


def _ball(value, bits):
    with working_precision(bits + 64):
        return arb(value)


def _unit_power(tangent, n):
    re, im = fmpq(1), fmpq(0)
    cos, sin = (1 - tangent**2) / (1 + tangent**2), 2 * tangent / (1 + tangent**2)
    for _ in range(n):
        re, im = re * cos - im * sin, re * sin + im * cos
    return re, im


def planted_verdict(seed, feasible, margin="1e-6"):
    """No objective. Either a planted y is strictly feasible, or a planted measure rules all out.

    The measure has the weight v_j v_jᵀ at the point t_j of block j. It kills every variable, and
    gives the constant term ±margin.
    """
    rng = random.Random(seed)
    variables, margin = rng.randint(2, 4), rational(margin) * (1 if feasible else -1)
    y = [fmpq(rng.randint(-9, 9), 4) for _ in range(variables)]
    blocks, totals = [], [fmpq(0)] * variables
    for size in (2, rng.randint(1, 3), 1):
        t, rows = fmpq(rng.randint(1, 12), 4), range(size)
        M = [_random_symmetric(rng, size) for _ in y]
        totals = [total + M_i[0][0](t) for total, M_i in zip(totals, M, strict=True)]
        if len(blocks) == 2:
            M = [[[M_i[0][0] - total]] for M_i, total in zip(M, totals, strict=True)]
        at_y = [(X - t) ** 2 + margin, *[(1 + X) ** 2] * (size - 1)]
        constant = [
            [
                at_y[r] * (r == c) - sum(y_i * M_i[r][c] for y_i, M_i in zip(y, M, strict=True))
                for c in rows
            ]
            for r in rows
        ]
        blocks.append([constant, *M])
    return build_pmp([0] * (variables + 1), blocks)


def _random_symmetric(rng, size):
    rows = range(size)
    lower = [[fmpq_poly([rng.randint(-3, 3) for _ in range(3)]) for _ in rows] for _ in rows]
    return [[lower[max(r, c)][min(r, c)] for c in rows] for r in rows]


def rescaled(pmp, seed, decades):
    """The same program, with rows, blocks, variables and objective scaled by up to 10^±decades.

    Also gives the factor on the optimum.
    """
    rng = random.Random(seed)

    def factor():
        return fmpq(10) ** rng.randint(-decades, decades)

    variables, gain = [fmpq(1), *(factor() for _ in pmp.objective[1:])], factor()

    def scaled_block(block):
        whole, rows = factor(), [factor() for _ in range(block.size)]
        entries = {
            (r, c): {i: p * prod([whole, rows[r], rows[c], variables[i]]) for i, p in entry.items()}
            for (r, c), entry in block.entries.items()
        }
        return replace(block, entries=entries)

    def scaled(vector, by=1):
        return vector and tuple(by * a * s for a, s in zip(vector, variables, strict=True))

    blocks = tuple(map(scaled_block, pmp.blocks))
    objective, normalization = scaled(pmp.objective, gain), scaled(pmp.normalization)
    return replace(pmp, objective=objective, normalization=normalization, blocks=blocks), gain


def lovasz_cycle(n):
    """The Lovász number of a cycle, as SDPA's text: the least t with t·1 + Σ x_e E_e − J ⪰ 0."""
    lines = [f"{n + 1}", "1", f"{n}", " ".join(["1"] + ["0"] * n)]
    lines += [f"0 1 {r} {c} 1" for r in range(1, n + 1) for c in range(r, n + 1)]
    lines += [f"1 1 {r} {r} 1" for r in range(1, n + 1)]
    lines += [f"{r + 1} 1 {r} {r + 1} 1" for r in range(1, n)] + [f"{n + 1} 1 1 {n} 1"]
    return "\n".join(lines) + "\n"


def planted_constant(seed, sizes, variables, density=0.4):
    """Sparse constant blocks, and their optimum. At the planted y each is diag(0, …, 1, …).

    With b_i = −Σ M^i_rr over the zero rows, positivity there gives b·y ≤ b·(planted y).
    """
    rng = random.Random(seed)
    y = [fmpq(rng.randint(-9, 9), 4) for _ in range(variables)]
    b, blocks = [0] * variables, []
    for j, size in enumerate(sizes):
        rows, nulls = range(size), (size + j % 2) // 2
        places = [(r, c) for c in rows for r in range(c + 1)]
        M = [{p: rng.randint(-9, 9) for p in places if rng.random() < density} for _ in y]
        M[0] = {(r, r): 1 for r in rows}  # so that there is an interior
        constant = {
            (r, c): int(r == c >= nulls)
            - sum(a * m.get((r, c), 0) for a, m in zip(y, M, strict=True))
            for r, c in places
        }
        b = [b_i - sum(m.get((r, r), 0) for r in range(nulls)) for b_i, m in zip(b, M, strict=True)]
        blocks.append([constant, *M])
    return build_pmp([0, *b], blocks), sum(b_i * y_i for b_i, y_i in zip(b, y, strict=True))
