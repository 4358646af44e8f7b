"""The limit of infinitely many operators, as a weighted sum over truncation orders.

Every quantity approaches its limit as Σ c_pq (log K)^q / K^p with q ≤ p/2. The limit of a fit to
that form is linear in the data. Rival fits give other weights, and their spread is the error.
"""

from collections.abc import Mapping, Sequence

from flint import arb, arb_mat

# Order K → its weight.
Weights = Mapping[int, arb]

SAFETY = 5  # the stated error is this many times the distance to the furthest rival
_HIGHEST_POWER = 8


def fits(operators: int) -> list[Weights]:
    """The best fit to the orders up to `operators`, followed by its rivals."""
    # The lowest third of the orders is too far from the asymptotic form to help.
    room = 2 * operators // 3
    power = max(p for p in range(1, _HIGHEST_POWER + 1) if len(_terms(p)) <= room)
    best = _terms(power)
    single_log = [(p, q) for p, q in _terms(len(best)) if q <= 1][: len(best)]
    return [
        _weights(best, operators),
        _weights(best, operators - 2),
        _weights(_terms(power - 1), operators),
        _weights(_terms(power - 1), operators - 2),
        _weights(single_log, operators),
    ]


def spread(estimates: Sequence[arb]) -> arb:
    """The error of the first estimate, judged by the others."""
    distances = (abs(rival - estimates[0]).mid() for rival in estimates[1:])
    return SAFETY * max(distances, default=arb(0))


def _terms(power: int) -> list[tuple[int, int]]:
    return [(p, q) for p in range(power + 1) for q in range(p // 2 + 1)]


def _weights(terms: Sequence[tuple[int, int]], top: int) -> Weights:
    orders = range(top - len(terms) + 1, top + 1)
    design = arb_mat([[arb(K).log() ** q / K**p for K in orders] for p, q in terms])
    constant = arb_mat([[int(term == (0, 0))] for term in terms])
    return dict(zip(orders, design.solve(constant, algorithm="approx").entries(), strict=True))
