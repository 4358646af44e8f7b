"""Certificates of version 3, each damaged at one step of its proof."""

import json
import random
from dataclasses import replace
from itertools import product
from math import factorial, prod

import pytest
from flint import fmpq, fmpq_mat
from places import SAMPLES

from sixpoint import CertificateError, verify
from sixpoint.methods.certificates import write_certificate
from sixpoint.text.formula import parse
from sixpoint.verification import (
    Cone,
    Estimate,
    Objective,
    Region,
    SymmetricCertificate,
    read_certificate,
    squares,
    theorem,
)
from sixpoint.verification.matrices import is_semidefinite

GAP, TWIST, ISING = (SAMPLES / f"certificate_v3_{name}.json" for name in ("gap", "twist", "ising"))
TINY, ONE = fmpq(1, 10**60), fmpq_mat([[1]])


def region(c, kind, spin=None):
    return next(r for r in c.regions if r.kind == kind and spin in (None, r.spin))


def changed(c, kind, at=None, /, **fields):
    old = region(c, kind, at)
    return replace(c, regions=[replace(r, **fields) if r is old else r for r in c.regions])


def with_cones(c, kind, *cones):
    return changed(c, kind, cones=[*region(c, kind).cones, *cones])


def unit(c, factor, value):
    return Cone((0,) * c.d, factor, [(0, 0, 0) * c.d], ONE * value)


def with_term(c, orders):
    return replace(c, functional={**c.functional, orders: c.functional.get(orders, 0) + TINY})


def formula(text):
    return parse(text, ["z", "zbar", "Delta"], "g")


@pytest.mark.parametrize("sample", [GAP, TWIST, ISING], ids=lambda path: path.stem)
def test_a_sample_is_valid_and_is_written_as_it_was_read(sample, tmp_path):
    write_certificate(read_certificate(sample), tmp_path / "again.json")
    assert (tmp_path / "again.json").read_bytes() == sample.read_bytes()
    assert verify(sample).valid


def test_the_theorem_names_every_assumption(run):
    report = json.loads(run("verify", ISING, "--json").out)
    assert (report["d"], report["dimension"], report["rigour"]) == (2, "0.125", "proved")
    for words in (
        "unitary, parity-invariant solution of six-point crossing in two dimensions",
        "scalar φ of dimension Delta = 0.125",
        "g = (abs(1 + sqrt(1 - z)) + abs(1 - sqrt(1 - z)))/(2*abs(1 - z)^0.25)",
        "besides φ and any operators of dimension 3.125 with spin 3",
        "does not contain an operator of dimension Δ < 5.125",
        f"Σ V₁₀² ≤ {report['bound']}.",
        "powers of z and z̄ with positive coefficients",
        "together with its parity image, and spin 0 includes pseudoscalars",
    ):
        assert words in report["statement"]
    assert "besides φ, an operator of twist Δ − J < 1.7." in verify(TWIST).statement


def test_a_proof_by_hand_in_two_dimensions():
    """c₀₀ = Δ + n + n̄ − 2Δφ, where n and n̄ are squares, so Δ > 2Δφ is excluded."""
    ladders = [Cone(q, "one", [(q[0], 0, 0, q[1], 0, 0)], ONE / 3) for q in ((1, 0), (0, 1))]
    cones = [*ladders, Cone((0, 0), "dimension", [(0,) * 6], ONE)]
    functional = {(0, 1, 0, 0, 0, 0): fmpq(2), (0,) * 6: fmpq(-2)}
    wedge = Region("wedge", 0, fmpq(5, 2), cones)
    proof = SymmetricCertificate(2, fmpq(1), 1, fmpq(5, 2), fmpq(1, 2), functional, [wedge])
    assert "contains an operator of dimension Δ < 2.5." in verify(proof).statement
    at_the_edge = replace(changed(proof, "wedge", Delta=fmpq(2)), gap=fmpq(2), t=fmpq(0))
    assert verify(at_the_edge).reason == "t is not positive"


DAMAGE = {
    "the setting": [
        (GAP, lambda c: replace(c, t=fmpq(0)), "t is not positive"),
        (TWIST, lambda c: replace(c, t=-TINY), "t is not positive"),
        (TWIST, lambda c: replace(c, dimension=fmpq(0)), "dimension of φ is not positive"),
        (GAP, lambda c: replace(c, gap=c.gap - TINY), "the gap is not that of any region"),
        (ISING, lambda c: changed(c, "isolated", Delta=fmpq(3)), "not above its spin, 3"),
        (ISING, lambda c: changed(c, "isolated", spin=1), "and an isolated dimension"),
        (ISING, lambda c: replace(c, correlator=None, t=TINY), "needs a four-point function"),
    ],
    "the cover": [
        (TWIST, lambda c: changed(c, "wedge", spin=3), "do not cover every spin"),
        (TWIST, lambda c: changed(c, "line", 1, spin=0), "do not cover every spin"),
        (TWIST, lambda c: changed(c, "wedge", kind="line"), "do not cover every spin"),
        (TWIST, lambda c: replace(c, regions=[]), "do not cover every spin"),
        (GAP, lambda c: changed(c, "line", kind="wedge"), "one dimension has one line"),
    ],
    "crossing": [
        (GAP, lambda c: with_term(c, (1, 0, 1)), "crossing"),
        (GAP, lambda c: with_term(c, (0, 4, 0)), "crossing"),
        (TWIST, lambda c: with_term(c, (0, 0, 1, 1, 0, 0)), "crossing"),
        (TWIST, lambda c: replace(c, dimension=c.dimension + TINY), "crossing"),
    ],
    "the identity": [
        (GAP, lambda c: replace(c, t=c.t + TINY), "differs from the functional in band 0"),
        (GAP, lambda c: with_term(c, (0, 0, 1)), "differs from the functional in band 1"),
        (TWIST, lambda c: changed(c, "line", 0, Delta=fmpq(1)), "at spin 0, the sum of squares"),
        (TWIST, lambda c: changed(c, "line", 1, Delta=fmpq(2)), "at spin 1, the sum of squares"),
        (ISING, lambda c: changed(c, "wedge", twist=TINY), "at spin 4 and above, the sum of"),
        (ISING, lambda c: changed(c, "isolated", head=4), "Δ = 3.125 and spin 3, the sum of"),
    ],
    "the factors": [
        (TWIST, lambda c: with_cones(c, "line", unit(c, "spin", 0)), "'spin' may be negative"),
        (TWIST, lambda c: with_cones(c, "wedge", unit(c, "level", 0)), "'level' may be negative"),
        (ISING, lambda c: with_cones(c, "isolated", unit(c, "twist", 0)), "'twist' may be"),
    ],
    "the matrices": [
        (x, lambda c, k=k: with_cones(c, k, unit(c, "one", TINY), unit(c, "one", -TINY)), "matrix")
        for x, k in ((GAP, "line"), (TWIST, "wedge"), (ISING, "isolated"))
    ],
    "the exchange": [
        (TWIST, lambda c: replace(c, correlator=Estimate("x", fmpq(0))), "not positive on φ"),
        (TWIST, lambda c: replace(c, correlator=formula("1/(1 - z - zbar)^2")), "singular"),
        (TWIST, lambda c: replace(c, correlator=formula("1/(1 - 9(z - zbar)^2)")), "exceeds the"),
        (ISING, lambda c: replace(c, objective=less(c.objective)), "stronger than φ exchange"),
    ],
}


def less(objective):
    return objective._replace(bound=objective.bound - fmpq(1, 10**9))


@pytest.mark.parametrize(
    ("sample", "damage", "reason"),
    [pytest.param(*case, id=step) for step, cases in DAMAGE.items() for case in cases],
)
def test_a_damaged_step(sample, damage, reason):
    result = verify(damage(read_certificate(sample)))
    assert not result.valid and reason in result.reason


def test_the_head_must_dominate_the_coefficient_that_is_bounded():
    """A smaller α obeys every other step, and would give a false bound."""
    c, share = read_certificate(ISING), fmpq(1, 10)
    regions = [
        replace(r, cones=[replace(cone, matrix=cone.matrix * share) for cone in r.cones])
        for r in c.regions
    ]
    smaller = replace(
        c,
        t=c.t * share,
        functional={orders: f * share for orders, f in c.functional.items()},
        regions=regions,
        objective=c.objective._replace(bound=c.objective.bound * share),
    )
    assert smaller.objective.bound < fmpq(84922, 10**6)  # the true V²
    assert "spin 3, the first terms of the sum of squares are not" in verify(smaller).reason


def test_every_cone_matters():
    c = read_certificate(TWIST)
    for r in c.regions:
        for cone in r.cones:
            cone.matrix[0, 0] += TINY
            assert "differs" in verify(c).reason
            cone.matrix[0, 0] -= TINY


def test_one_dimension_bounds_no_coefficient_in_this_frame():
    c = read_certificate(GAP)
    point = Region("isolated", 0, fmpq(1), [])
    asked = {"objective": Objective(fmpq(1), False, fmpq(1)), "correlator": fmpq(1)}
    assert "paper's frame" in verify(replace(c, regions=[*c.regions, point], **asked)).reason


def test_the_bands_of_a_cone_are_its_sum_of_squares():
    """Both from their definitions, on a random tower with finitely many levels."""
    rng, weights = random.Random(0), (fmpq(7, 3), fmpq(2, 5))
    V = {n: fmpq(rng.randint(-9, 9)) for n in product(range(4), repeat=2)}

    def falling(x, k):
        return prod((x - a for a in range(k)), start=fmpq(1))

    def weight(levels, charges):
        return prod(
            1 / (3**m * factorial(m) * falling(2 * H + m + q - 1, m + q))
            for H, m, q in zip(weights, levels, charges, strict=True)
        )

    for _ in range(10):
        charges = rng.randrange(3), rng.randrange(3)
        monomials = [tuple(rng.randint(low, 2) for low in (-2, 0, 0) * 2) for _ in range(4)]
        x = fmpq_mat(4, 1, [rng.randint(1, 9) for _ in monomials])
        direct = 0
        for levels in product(range(7), repeat=2):
            value = 0
            for e, coefficient in zip(monomials, x.entries(), strict=True):
                for H, m, q, (i, u, v) in zip(
                    weights, levels, charges, (e[:3], e[3:]), strict=True
                ):
                    coefficient *= H**u * m**v * falling(m, -i) * falling(m + 2 * H + q - 1, q - i)
                value += coefficient * V.get((levels[0] + e[0], levels[1] + e[3]), 0)
            direct += (sum(levels) - 2) * weight(levels, charges) * value**2
        form, cone = {}, Cone(charges, "level", monomials, x * x.transpose())
        squares._subtract(form, cone, cone.matrix, squares.N + squares.NBAR - 2)
        banded = sum(
            weight((n, m), (0, 0))
            * c(weights[0], fmpq(n), weights[1], fmpq(m))
            * V.get((n + max(-k, 0), m + max(-kbar, 0)), 0)
            * V.get((n + max(k, 0), m + max(kbar, 0)), 0)
            for (k, kbar), c in form.items()
            for n, m in V
        )
        assert -banded == direct != 0


def test_the_theorem_lists_just_what_the_regions_leave_out():
    rng = random.Random(1)
    for _ in range(300):
        first, twist, common = rng.randrange(4), rng.choice([0, 0, 1, 2]), rng.randrange(7)
        gaps = [fmpq(rng.choice([common, J + twist, rng.randrange(7)])) for J in range(first + 1)]
        regions = [Region("line", J, gaps[J], []) for J in range(first)]
        regions.append(Region("wedge", first, gaps[first], [], fmpq(twist)))
        listed = theorem._gaps(SymmetricCertificate(2, fmpq(1), 1, gaps[0], fmpq(1), {}, regions))
        for J, excess in product(range(8), (fmpq(n, 2) for n in range(14))):
            is_inside = J + excess >= gaps[min(J, first)] and (first > J or excess >= twist)
            spins = ("of dimension", "of twist", f"spin {J} ", *[f"J ≥ {first}"] * (first <= J))
            is_listed = any(
                any(words in kind for words in spins) and excess + J * ("twist" not in kind) < gap
                for kind, gap in listed
            )
            assert is_listed != is_inside


def test_balls_and_the_characteristic_polynomial_agree_on_matrices():
    rng, verdicts = random.Random(2), []
    for _ in range(150):
        size, rank = rng.randint(1, 7), rng.randint(1, 8)
        scales = [fmpq(10) ** rng.randint(-30, 30) for _ in range(size)]
        half = fmpq_mat([[rng.randint(-3, 3) * s / 7 for _ in range(rank)] for s in scales])
        Y, e = half * half.transpose(), rng.randrange(size)
        Y[e, e] *= 1 + rng.choice([0, 1, -1]) * fmpq(10) ** -rng.choice([1, 50, 900])
        verdicts.append(is_semidefinite(Y))
        assert verdicts[-1] == all(a >= 0 for a in (-Y).charpoly().coeffs())
    assert 10 < verdicts.count(False) < 75


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (["d"], 3, "d must be an integer from 1 to 2"),
        (["Lambda"], 13, "Lambda is at most 12"),
        (["correlator"], ["abs", "chi"], "must be a number"),
        (["correlator"], ["hyp2f1", "1", "z"], "is not an operation"),
        (["functional", 0, "orders"], [0, 0, 0], "must be a list of length 6"),
        (["regions", 0, "kind"], ["line"], r"regions\[0\].kind must be one of line, wedge"),
        (["regions", 1, "spin"], -1, r"regions\[1\].spin must be an integer from 0"),
        (["regions", 0, "cones", 0, "factor"], "gap", r"cones\[0\].factor must be one of"),
        (["regions", 0, "cones", 0, "charges"], [-1, 0], "charges must be an integer from 0"),
        (["regions", 0, "cones", 0, "monomials", 0], [0, -1, 0, 0, 0, 0], "cannot be negative"),
        (["regions", 0, "cones", 0, "matrix"], [], "matrix must be a list of length"),
        (["regions", 0, "cones", 0, "basis"], [], "basis must be a list of length"),
    ],
)
def test_a_malformed_file(tmp_path, path, value, message):
    data = inner = json.loads(TWIST.read_text())
    for key in path[:-1]:
        inner = inner[key]
    inner[path[-1]] = value
    (tmp_path / "c.json").write_text(json.dumps(data))
    with pytest.raises(CertificateError, match=message):
        verify(tmp_path / "c.json")
