"""The functionals and their decomposition as Mathematica and LaTeX text.

FLINT already prints polynomials in Mathematica's syntax, so there is no detour through SymPy.
"""

import re
from collections.abc import Iterable, Iterator

from flint import fmpq, fmpq_mpoly, fmpq_poly

from .banded.decomposition import Decomposition, Entry, Variable
from .derivatives import Coefficient, Functional


def mathematica(decomposition: Decomposition) -> str:
    """One Association, for `Get`. Its symbols are Delta, n, x and, unless it was given, h."""
    Lambda, r = decomposition.Lambda, (decomposition.Lambda + 1) // 2
    variables = [
        (variable, _sparse({entry: p.str(var="x") for entry, p in limit.items()}, Lambda))
        for variable, limit in zip(decomposition.variables, decomposition.limits, strict=True)
    ]
    functionals = zip(decomposition.functionals, variables, strict=False)
    diagonal = (
        f"Pochhammer[2*Delta + n, {max(i, r)}]/(n + 1)^{max(r - i, 0)}"
        f"/Sqrt[Pochhammer[2*Delta + n, {r}]*(n + 1)^{Lambda - r}]"
        for i in range(Lambda + 1)
    )
    x_variables = variables[decomposition.unit_index + 1 :]
    fields = {
        "version": "1",
        "Lambda": str(Lambda),
        "h": "h" if decomposition.h is None else str(decomposition.h),
        "weight": "1/(3^n*Pochhammer[2*Delta, n]*Factorial[n])",
        "functionals": _lines(_mathematica_functional(f, limit) for f, (_, limit) in functionals),
        "X": _lines(_mathematica_x(v, limit, Lambda) for v, limit in x_variables),
        "C": f"DiagonalMatrix[{_list(diagonal)}]",
    }
    return (
        "(* Derivative functionals of six-point crossing, written by sixpoint.\n"
        "   A functional is Sum[weight*bands[[k + 1]]*F[n]*F[n + k]] over n and k.\n"
        "   Each matrix is block n in units of the weight; C.matrix.C is polynomial in Delta,\n"
        "   and limit is its value as n -> Infinity at fixed x = Delta/n. *)\n"
        + _association(fields, ",\n")
        + "\n"
    )


def latex(decomposition: Decomposition) -> str:
    """A complete document that needs only amsmath."""
    Lambda, h, r = decomposition.Lambda, decomposition.h, (decomposition.Lambda + 1) // 2
    value = "" if h is None else f", $h = {_latex_polynomial(str(h))}$"
    lines = [
        r"\documentclass{article}",
        r"\usepackage{amsmath}",
        r"\begin{document}",
        r"\raggedright",
        rf"\section*{{Derivative functionals at $\Lambda = {Lambda}${value}}}",
        r"With $\theta_i = \chi_i \partial_{\chi_i}$ and $w_n = 1/(3^n (2\Delta)_n n!)$,",
        r"a functional acts on an operator of dimension $\Delta$ as",
        r"\[ 3^{-\Delta} \sum_{n \ge 0} w_n \sum_k c_k(\Delta, n) F_n F_{n+k}. \]",
        "Bands that are not listed vanish.",
    ]
    for functional in decomposition.functionals:
        lines += _latex_functional(functional)
    lines += [
        r"\section*{Decomposition}",
        rf"Block $n$ has the rows $0, \dots, {Lambda}$ and holds $c_k$ in entry $(0, k)$.",
        rf"For $1 \le j \le k \le {Lambda}$, an $X$ variable",
        r"adds $p(\Delta, n + j)\, w_{n+j}/w_n$",
        r"to entry $(j, k)$ and, if $n \ge j$, takes $p(\Delta, n)$ from entry $(0, k - j)$.",
        "Amounts off the diagonal are split evenly between the two symmetric entries.",
        rf"Here $p(\Delta, m) = \Delta^a m^b$ with $a + b \le {Lambda} - k + j$, or",
        rf"$p(\Delta, m) = \Delta^a \delta_{{m\ell}}$ with $a \le {Lambda} - k + j$ and",
        rf"$j \le \ell < {decomposition.head}$. The block is then conjugated by",
        rf"\[ C_{{ii}} = \frac{{(2\Delta + n)_{{\max(i, {r})}}}}{{(n + 1)^{{\max({r} - i, 0)}}",
        rf"\sqrt{{(2\Delta + n)_{{{r}}}\, (n + 1)^{{{Lambda - r}}}}}}}. \]",
        r"\end{document}",
    ]
    return "\n".join(lines) + "\n"


def theta_text(functional: Functional) -> str:
    """The functional in plain text, such as `9*theta3 - 3*theta2 - 15*h`."""
    terms = []
    for pqr, value in sorted(functional.theta.items(), key=lambda t: (-sum(t[0]), t[0])):
        factors = [f"theta{i}" + f"^{p}" * (p > 1) for i, p in enumerate(pqr, start=1) if p]
        text = _coefficient(value)
        if " " in text:
            text = f"({text})"
        terms.append("*".join([text, *factors]))
    return " + ".join(terms).replace("+ -", "- ")


def _coefficient(value: Coefficient) -> str:
    if isinstance(value, fmpq):
        return str(value)
    text = fmpq_poly(value).str(var="h")
    return re.sub(r"\((-[\d/]+)\)", r"\1", text).replace("+ -", "- ")


def _mathematica_functional(functional: Functional, limit: str) -> str:
    bands = functional.bands
    row = {(0, k): f"({band})/2" if k else str(band) for k, band in enumerate(bands) if band}
    theta = (f"{_list(pqr)} -> {_coefficient(f)}" for pqr, f in functional.theta.items())
    fields = {
        "derivative": _list(functional.derivative or ()),
        "theta": _list(theta),
        "bands": _list(bands),
        "matrix": _sparse(row, functional.Lambda),
        "limit": limit,
    }
    return _association(fields, ",\n  ")


def _mathematica_x(variable: Variable, limit: str, Lambda: int) -> str:
    j, k, (a, b) = variable.j, variable.k, variable.powers
    if variable.level is not None:
        added, taken = (f"KroneckerDelta[n, {variable.level - i}]" for i in (j, 0))
    else:  # n^0 would be indeterminate at n = 0
        added, taken = f"(n + {j})^{b}", f"n^{b}*" * (b > 0) + f"UnitStep[n - {j}]"
    share = f"Delta^{a}" + "/2" * (j < k)
    ratio = f"(3^{j}*Pochhammer[n + 1, {j}]*Pochhammer[2*Delta + n, {j}])"
    matrix = {(j, k): f"{share}*{added}/{ratio}", (0, k - j): f"-{share}*{taken}"}
    fields = {
        "family": f'"{variable.family}"',
        "entry": _list((j, k)),
        "powers": _list((a, b)),
        "level": str(variable.level),
        "matrix": _sparse(matrix, Lambda),
        "limit": limit,
    }
    return _association(fields, ", ")


def _sparse(upper: dict[Entry, str], Lambda: int) -> str:
    both = {(k, j): text for (j, k), text in upper.items()} | upper
    rules = (f"{_list((j + 1, k + 1))} -> {both[j, k]}" for j, k in sorted(both))
    return f"Normal[SparseArray[{_list(rules)}, {_list((Lambda + 1, Lambda + 1))}]]"


def _list(items: Iterable[object]) -> str:
    return "{" + ", ".join(map(str, items)) + "}"


def _lines(items: Iterable[str]) -> str:
    return "{\n " + ",\n ".join(items) + "}"


def _association(fields: dict[str, str], separator: str) -> str:
    pairs = separator.join(f'"{key}" -> {value}' for key, value in fields.items())
    return f"Association[{pairs}]"


def _latex_functional(functional: Functional) -> Iterator[str]:
    # Inline formulas, because TeX can break those across lines and pages.
    label = ",".join(map(str, functional.derivative or ()))
    yield rf"\subsection*{{$M^{{({label})}}$}}"
    yield rf"$\alpha = {_latex_polynomial(theta_text(functional))}$\par"
    for k, band in enumerate(functional.bands):
        if band:
            yield rf"$c_{{{k}}} = {_latex_polynomial(band)}$\par"


def _latex_polynomial(polynomial: fmpq_mpoly | str) -> str:
    text = re.sub(r"(\d+)/(\d+)", r"\\frac{\1}{\2}", str(polynomial))
    text = re.sub(r"\^(\d+)", r"^{\1}", text)
    text = text.replace("Delta", r"\Delta").replace("theta", r"\theta_").replace("*", " ")
    return re.sub(r"(.{90,}?) (?=[+-] )", "\\1\n", text)  # TeX limits the length of an input line
