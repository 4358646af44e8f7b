"""A polynomial matrix program from Python: SymPy, mpmath, fractions, strings or lists."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from numbers import Integral
from typing import Any

from flint import fmpq, fmpq_poly, fmpz_poly

from ..errors import InputError, place
from ..exact import digits_for, rational
from ..exports import with_synonyms
from ..pmp.program import MAX_DEGREE, PMP, PolynomialBlock, Prefactor, check_normalization
from ..pmp.sampling import check_precision, check_sampling
from .expression import parse_polynomial
from .parts import check_mirrored, check_size

_Entries = dict[tuple[int, int], dict[int, fmpq_poly]]  # of both triangles


@dataclass(frozen=True)
class DampedRational:
    """The prefactor constant · base^x / Π(x − pole), from any kind of real number."""

    _: KW_ONLY
    base: Any
    constant: Any = 1
    poles: Sequence[Any] = ()


@dataclass(frozen=True)
class Constraint:
    """A constraint of `build_pmp` together with SDPB's options for sampling it."""

    matrices: Any
    _: KW_ONLY
    prefactor: DampedRational | None = None
    reduced_prefactor: DampedRational | None = None
    max_num_poles: int | None = None
    sample_points: Sequence[Any] | None = None
    sample_scalings: Sequence[Any] | None = None
    label: str = ""


@with_synonyms
def build_pmp(
    objective: Any,
    constraints: Iterable[Any],
    *,
    variables: Sequence[Any] | None = None,
    normalization: Any = None,
    x: Any = "x",
    precision: int = 1024,
) -> PMP:
    """The program: maximise `objective`, with every constraint positive semidefinite for x ≥ 0.

    With `variables`, a list of SymPy symbols, the objective and each constraint (an expression
    or a matrix) are linear in them, constant terms allowed. If a `normalization` is given, it is
    an expression that must equal 1, and constant terms are not allowed.

    Without `variables`, the objective and the normalization are lists a and n, and a constraint
    is the list [W⁰, …, Wᴺ] of Σ z_i Wⁱ(x) ⪰ 0. Each Wⁱ is a polynomial or a matrix of them; a
    polynomial is a number, an expression, a string such as "1 + x^2/3", or a coefficient list.
    A matrix may be sparse: one of SciPy's, or a dict from (row, column), counted from 0, to the
    entry. A dict need give only one of the entries (r, c) and (c, r).

    Rational input stays exact. Irrational constants are evaluated to `precision` bits.
    """
    check_precision(precision)
    converter = _Converter(str(x), precision, variables, affine=normalization is None)
    a = converter.vector(objective, "objective")
    n = None if normalization is None else converter.vector(normalization, "normalization")
    if n is not None:
        check_normalization(n, len(a))
    blocks = []
    for j, given in enumerate(_items(constraints, "constraints")):
        constraint = given if isinstance(given, Constraint) else Constraint(given)
        with place(constraint.label or f"constraint {j}"):
            blocks.append(converter.block(constraint, len(a)))
    if not blocks:
        raise InputError("there is no constraint")
    return PMP(a, tuple(blocks), n)


class _Converter:
    def __init__(self, x: str, precision: int, variables: Any, affine: bool) -> None:
        self._x, self._precision = x, precision
        self._symbolic = variables is not None
        symbols = _items(variables, "variables") if self._symbolic else []
        names = [str(symbol) for symbol in symbols]
        if len({x, *names}) != len(names) + 1:
            raise InputError(f"the variables must differ from each other and from {x}")
        # The index in z of each variable's coefficient; "" stands for the constant term.
        self._indices = {name: i for i, name in enumerate([""] * affine + names)}

    def vector(self, value: Any, name: str) -> tuple[fmpq, ...]:
        if not self._symbolic:
            if not (values := self._numbers(value, name)):
                raise InputError(f"the {name} is empty")
            return values
        with place(name):
            form = self._linear_form(value)
            if any(polynomial.degree() > 0 for polynomial in form.values()):
                raise InputError(f"it must not depend on {self._x}")
        return tuple(form[i][0] if i in form else fmpq(0) for i in self._indices.values())

    def block(self, constraint: Constraint, width: int) -> PolynomialBlock:
        convert = self._symbolic_entries if self._symbolic else self._listed_entries
        points, scalings = constraint.sample_points, constraint.sample_scalings
        block = replace(
            _symmetric(*convert(constraint.matrices, width)),
            prefactor=self._prefactor(constraint.prefactor),
            reduced_prefactor=self._prefactor(constraint.reduced_prefactor),
            max_num_poles=constraint.max_num_poles,
            sample_points=None if points is None else self._numbers(points, "sample_points"),
            sample_scalings=None if scalings is None else self._numbers(scalings, "scalings"),
            source=constraint.label,
        )
        check_sampling(block)
        return block

    def _symbolic_entries(self, matrix: Any, _width: int) -> tuple[int, _Entries]:
        (size, given), entries = _matrix(matrix), {}
        for (r, c), entry in given.items():
            with place(f"entry ({r},{c})"):
                entries[r, c] = self._linear_form(entry)
        return size or _reach(given), entries

    def _listed_entries(self, given: Any, width: int) -> tuple[int, _Entries]:
        matrices = []
        for i, matrix in enumerate(_items(given, "without `variables`, it")):
            with place(f"term {i}"):
                matrices.append(_matrix(matrix))
        if len(matrices) != width:
            raise InputError(f"it has {len(matrices)} terms, but the objective has {width} values")
        size = max(max(own or 1, _reach(matrix)) for own, matrix in matrices)
        entries: _Entries = {}
        for i, (own, matrix) in enumerate(matrices):
            if own not in (size, None) and (own, matrix) != (1, {(0, 0): 0}):
                raise InputError(f"term {i} is not a {size}×{size} matrix")
            for (r, c), entry in matrix.items():
                with place(f"term {i}, entry ({r},{c})"):
                    if polynomial := self._polynomial(entry):
                        entries.setdefault((r, c), {})[i] = polynomial
        return size, entries

    def _linear_form(self, value: Any) -> dict[int, fmpq_poly]:
        if _is_list(value):
            raise InputError("with `variables`, give an expression or a matrix, not a flat list")
        terms = self._terms(value) if _is_sympy(value) else {"": self._polynomial(value)}
        for name, polynomial in terms.items():
            if polynomial and name not in self._indices:
                raise InputError(
                    f"{name} is neither {self._x} nor one of the variables"
                    if name
                    else "with a normalization, every term must contain a variable"
                )
        return {self._indices[name]: value for name, value in terms.items() if value}

    def _polynomial(self, value: Any) -> fmpq_poly:
        if isinstance(value, fmpq_poly | fmpz_poly):
            return fmpq_poly(value)
        if isinstance(value, str):
            return parse_polynomial(value, self._x)[0]
        if _is_list(value):
            if not (coefficients := self._numbers(value, "coefficients")):
                raise InputError("the list of coefficients is empty")
            return fmpq_poly(list(coefficients))
        if not _is_sympy(value):
            return fmpq_poly([rational(value)])
        terms = self._terms(value)
        if unknown := max(terms):
            raise InputError(f"{unknown} is not {self._x}; to optimise it, list it in `variables`")
        return terms[""]

    def _numbers(self, values: Any, name: str) -> tuple[fmpq, ...]:
        return tuple(self._number(v, f"{name}[{i}]") for i, v in enumerate(_items(values, name)))

    def _number(self, value: Any, name: str) -> fmpq:
        if _is_sympy(value) and value.is_number and not value.is_Rational:
            value = _with_exact_floats(value)
            value = value if value.is_Rational else value.evalf(digits_for(self._precision))
        return rational(value, name)

    def _prefactor(self, given: DampedRational | None) -> Prefactor | None:
        if given is None:
            return None
        if not isinstance(given, DampedRational | Prefactor):
            raise InputError("a prefactor must be a DampedRational(base=…, constant=…, poles=…)")
        constant, base = self._number(given.constant, "constant"), self._number(given.base, "base")
        return Prefactor(constant, base, self._numbers(given.poles, "poles"))

    def _terms(self, expression: Any) -> dict[str, fmpq_poly]:
        """The polynomial in x that multiplies each other symbol, and under "" the rest."""
        import sympy

        if not isinstance(expression, sympy.Expr | sympy.Poly):
            raise InputError(f"{expression} is not an expression; for a ≥ b, give a - b")
        terms = {"": fmpq_poly()}
        for term in sympy.Add.make_args(sympy.expand(_with_exact_floats(expression.as_expr()))):
            constant, monomial = term.as_independent(*term.free_symbols, as_Add=False)
            powers = {} if monomial.is_number else monomial.as_powers_dict()
            valid = all(s.is_Symbol and sympy.S(k).is_Integer and k > 0 for s, k in powers.items())
            others = {str(symbol): k for symbol, k in powers.items() if str(symbol) != self._x}
            if not valid or sum(others.values()) > 1:
                raise InputError(f"{term} must be polynomial in {self._x} and linear in the rest")
            degree = int(sum(powers.values())) - len(others)
            if degree > MAX_DEGREE:
                raise InputError(f"the degree is {degree}; the limit is {MAX_DEGREE}")
            name = next(iter(others), "")
            value = fmpq_poly([0] * degree + [self._number(constant, "coefficient")])
            terms[name] = terms.get(name, 0) + value
        return terms


def _symmetric(size: int, entries: _Entries) -> PolynomialBlock:
    check_size(size)
    for (r, c), own in sorted(entries.items()):
        check_mirrored(min(r, c), max(r, c), own, entries.get((c, r), {}))
    upper = {(r, c): own for (r, c), own in sorted(entries.items()) if own and r <= c}
    degree = max((p.degree() for own in upper.values() for p in own.values()), default=0)
    return PolynomialBlock(size, degree, upper)


def _matrix(value: Any) -> tuple[int | None, dict[tuple[int, int], Any]]:
    """The size and the entries. A dict has no size."""
    if hasattr(value, "tocoo"):
        sparse = value.tocoo(copy=True)
        if sparse.shape != sparse.shape[:1] * 2:
            raise InputError(f"a sparse matrix must be square, not of shape {sparse.shape}")
        sparse.sum_duplicates()
        positions = zip(sparse.row.tolist(), sparse.col.tolist(), strict=True)
        return sparse.shape[0], dict(zip(positions, sparse.data, strict=True))
    if isinstance(value, Mapping):
        for key in value:
            is_pair = isinstance(key, tuple) and len(key) == 2
            if not (is_pair and all(isinstance(k, Integral) and int(k) >= 0 for k in key)):
                raise InputError(f"the key {key!r} must be (row, column), counted from 0")
        given = {(int(r), int(c)): entry for (r, c), entry in value.items()}
        return None, {(c, r): entry for (r, c), entry in given.items()} | given
    rows = _rows(value)
    for r, row in enumerate(rows):
        if len(row) != len(rows):
            raise InputError(f"row {r} has {len(row)} entries, but there are {len(rows)} rows")
    return len(rows), {(r, c): entry for r, row in enumerate(rows) for c, entry in enumerate(row)}


def _reach(entries: Iterable[tuple[int, int]]) -> int:
    return max((row + 1 for row, _ in entries), default=1)


def _with_exact_floats(expression: Any) -> Any:
    """Floats as rationals, so that SymPy does not round what they multiply. 0.1 is 1/10."""
    import sympy

    exact = {f: rational(float(f) if f._prec == 53 else f) for f in expression.atoms(sympy.Float)}
    return expression.xreplace({f: sympy.Rational(int(v.p), int(v.q)) for f, v in exact.items()})


def _is_sympy(value: Any) -> bool:
    return hasattr(value, "free_symbols")


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (
        hasattr(value, "tolist") and isinstance(value.tolist(), list)
    )


def _items(value: Any, name: str) -> list[Any]:
    """The items of a list, an iterator, or a matrix with one row or column."""
    if _is_list(value) and hasattr(value, "rows"):
        if 1 not in (value.rows, value.cols):
            raise InputError(f"{name} must be a list, not a matrix")
        return [item for row in value.tolist() for item in row]
    if not isinstance(value, Iterable) or isinstance(value, str | set | Mapping):
        raise InputError(f"{name} must be a list")
    return list(value)


def _rows(value: Any) -> list[list[Any]]:
    """A matrix's rows. A polynomial, also as a flat list of coefficients, is a 1×1 matrix."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if _is_list(value) and value and all(map(_is_list, value)):
        return [list(row) for row in value]
    return [[value]]
