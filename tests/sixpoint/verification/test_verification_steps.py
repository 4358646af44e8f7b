"""Certificates of version 2, each damaged at one step of its proof."""

import gzip
import json
import random
from dataclasses import replace

import pytest
from flint import fmpq, fmpq_mat, fmpz_poly
from places import CHECKOUT, SAMPLES

from sixpoint import CertificateError, verification, verify
from sixpoint.functionals.banded.roots import negative_point
from sixpoint.methods.certificates import write_certificate
from sixpoint.text.formula import parse
from sixpoint.verification import Certificate, Estimate, Move, read_certificate

SQUARES, BANDED, TRIPLE = (
    SAMPLES / f"certificate_v2_{name}.json" for name in ("squares", "banded", "triple")
)
TINY = fmpq(1, 10**60)


def changed_part(proof, **fields):
    return replace(proof, isolated=[replace(proof.isolated[0], **fields)])


def plus(moves, move, amount):
    return {**moves, move: moves.get(move, 0) + amount}


def test_the_theorem_names_every_assumption():
    statement = verify(SQUARES).statement
    for words in (
        "unitary solution of six-point crossing with h = 0.1",
        "g = 1 + (chi/(1 - chi))^(2*h) + chi^(2*h)",
        "only Δ ≥ 2.3 besides φ and any operators of dimension 0.3",
        "Σ F₀(1/3)² ≥ 0.7739",
    ):
        assert words in statement
    assert "besides φ, an operator of dimension Δ < 5. This assumes" in verify(TRIPLE).statement


@pytest.mark.parametrize("sample", [SQUARES, BANDED, TRIPLE], ids=lambda path: path.stem)
@pytest.mark.parametrize("name", ["again.json", "again.json.gz"])
def test_a_certificate_is_written_as_it_was_read(sample, name, tmp_path):
    write_certificate(read_certificate(sample), tmp_path / name)
    assert verify(tmp_path / name) == verify(sample)
    assert verify(sample).valid


@pytest.mark.parametrize("sample", [SQUARES, BANDED], ids=["squares", "banded"])
@pytest.mark.parametrize(
    ("damage", "reason"),
    [
        (lambda c: replace(c, t=-TINY), "t is not positive"),
        (lambda c: changed_part(c, Delta=fmpq(0)), "a dimension is not positive"),
        (lambda c: replace(c, isolated=[]), "needs a four-point function, and an isolated"),
        (lambda c: replace(c, correlator=None, t=TINY), "needs a four-point function"),
        (lambda c: replace(c, functional=plus(c.functional, (0, 1, 0), TINY)), "crossing"),
        (lambda c: replace(c, correlator=Estimate("x", fmpq(-99))), "stronger than φ exchange"),
        (lambda c: replace(c, correlator=("/", fmpq(1), fmpq(0))), "singular or not real"),
        (lambda c: replace(c, objective=c.objective._replace(bound=fmpq(9, 2))), "stronger than"),
    ],
)
def test_a_damaged_bound(sample, damage, reason):
    assert reason in verify(damage(read_certificate(sample))).reason


def test_damaged_squares_at_an_isolated_dimension():
    proof = read_certificate(SQUARES)
    (part,) = proof.isolated
    assert "at Δ = 0.3, the sum of squares differs" in verify(changed_part(proof, head=9)).reason
    upper = replace(proof, objective=proof.objective._replace(lower=False))
    assert "at Δ = 0.3, the first terms" in verify(upper).reason
    # The monomials 1 and m of charge 0 give m as 1·m, and so does the factor m − head.
    Y, factored = fmpq_mat(part.squares[0]), fmpq_mat(part.gap_squares[0])
    one = verification.claims.square_monomials(0, 2, True).index((0, 0, 0))
    Y[one, one + 1] = Y[one + 1, one] = Y[one, one + 1] + 10**9
    Y[one, one] -= 2 * 10**9 * part.head
    factored[0, 0] -= 2 * 10**9
    borrowed = changed_part(
        proof, squares=[Y, *part.squares[1:]], gap_squares=[factored, *part.gap_squares[1:]]
    )
    assert (
        verify(borrowed).reason == "at Δ = 0.3, the matrix squares[0] is not positive semidefinite"
    )


def test_damaged_blocks():
    proof = read_certificate(BANDED)
    (part,) = proof.isolated
    assert "is not positive semidefinite" in verify(replace(proof, gap=fmpq(1, 10))).reason
    one_level = replace(proof, moves=plus(proof.moves, Move(1, 1, 0, 0, 40), -(10**30)))
    assert verify(one_level).reason == "block 39 is not positive semidefinite"
    isolated = changed_part(proof, moves=plus(part.moves, Move(1, 1, 0, 0, 1), -(10**9)))
    assert verify(isolated).reason == "at Δ = 0.3, block 0 is not positive semidefinite"


def test_a_block_that_fails_only_at_a_very_high_level_or_dimension():
    """α = θ₂ − 4h has c₀ = Δ + n − 4h. A move with a tiny negative term spoils far blocks."""
    functional = {(0, 1, 0): fmpq(1), (0, 0, 0): fmpq(-4)}
    moves = {Move(1, 1, 0, 0): fmpq(1, 2)}
    proof = Certificate(fmpq(1), 1, 0, fmpq(6), fmpq(1), functional, moves=moves)
    assert verify(proof).valid
    late = replace(proof, moves=plus(moves, Move(1, 1, 0, 1), fmpq(-1, 2 * 10**15)))
    assert verify(late).reason == f"block {10**15} is not positive semidefinite"
    heavy = replace(proof, moves=plus(moves, Move(1, 1, 1, 0), -TINY))
    assert verify(heavy).reason == "block 0 is not positive semidefinite"
    assert verify(replace(proof, functional={}, moves={}, t=fmpq(0))).reason == "t is not positive"


def test_an_exclusion_needs_its_own_correlator():
    proof = read_certificate(TRIPLE)
    reason = verify(replace(proof, correlator=Estimate("x", fmpq(0)))).reason
    assert reason == "the functional is not positive on φ exchange"


@pytest.mark.parametrize(
    ("formula", "reason"),
    [
        ("(1-chi)^(-2h)/(1-2chi)^2", "singular or not real at χ = 0.5"),
        ("sqrt(chi - 1/2)", "singular or not real"),
        ("(1-chi)^(-2h)/((1-2chi)^2 + 0.01)", "exceeds the bound"),  # Its poles are complex.
        ("1 + (chi/(1-chi))^(2h) + chi^(2h) + 1e-30/((1-2chi)^2 + 0.01)", "exceeds the bound"),
    ],
)
def test_a_formula_with_a_pole_proves_nothing(formula, reason):
    g = parse(formula, ["chi", "h"], "g")
    assert reason in verify(replace(read_certificate(TRIPLE), correlator=g)).reason


def test_the_checkers_sign_test_agrees_with_the_algebra():
    rng, x, verdicts = random.Random(0), fmpz_poly([0, 1]), []
    for _ in range(300):
        p = fmpz_poly([rng.choice([1, 1, 1, -1])])
        for _ in range(rng.randint(1, 4)):
            scale = 10 ** rng.randint(0, 20)
            root = rng.randint(1, 9) * x - rng.randint(-3, 9) * scale
            p *= rng.choice([root, root**2, root**2 + 1, root**2 + 1, root**2 - 1])
        verdicts.append(verification.blocks._is_never_negative(p))
        assert verdicts[-1] == (negative_point(p) is None)
    assert 50 < sum(verdicts) < 250


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"correlator": ["eval", "1"]}, "is not an operation"),
        ({"correlator": ["+", "1", "x"]}, "must be a number"),
        ({"correlator": [[], "1", "1"]}, "is not an operation"),
        ({"objective": {"lower": "no"}}, "true or false"),
        ({"isolated": [{"Delta": "1"}]}, r"isolated\[0\].squares must be a list"),
        ({"moves": [{"entry": [0, 1], "powers": [0, 0]}]}, "1 ≤ j ≤ k"),
        ({"moves": [{"entry": [1, 2], "powers": [1, 1]}]}, "a \\+ b"),
    ],
)
def test_a_malformed_file(tmp_path, fields, message):
    (tmp_path / "c.json").write_text(json.dumps(json.loads(BANDED.read_text()) | fields))
    with pytest.raises(CertificateError, match=message):
        verify(tmp_path / "c.json")


def test_a_compressed_file_that_is_cut_off(tmp_path):
    (tmp_path / "c.gz").write_bytes(gzip.compress(BANDED.read_bytes())[:-50])
    with pytest.raises(CertificateError, match="cannot read"):
        verify(tmp_path / "c.gz")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["fermion_triple", "boson_upper", "boson_lower"])
def test_the_published_bounds_with_a_correlator(name):
    result = verify(CHECKOUT / "data" / "certificates" / f"h0.1_{name}_Lambda7.json")
    claim = result.certificate
    bound = verification.spell(claim.objective.bound if claim.objective else claim.gap)
    assert result.valid
    assert bound in (CHECKOUT / "data" / "README.md").read_text(encoding="utf-8")
