"""The two ends of the flow: g = 1 + (χ/(1 − χ))^(2h) ± χ^(2h), with + for the boson."""

from flint import arb, fmpq


def free_sign(h: fmpq, D1: fmpq) -> int:
    """+1 at the free boson, −1 at the free fermion, and 0 anywhere else."""
    return {fmpq(0): 1, fmpq(1): -1}.get(D1 - 2 * h, 0)


def free_tower(h: fmpq, sign: int, count: int) -> list[arb]:
    """F_n = (θ)_n g at χ = 1/3, for n < count."""
    crossed, direct = arb(2) ** arb(-2 * h), sign * arb(3) ** arb(-2 * h)
    tower = []
    for n in range(count):
        tower.append(crossed + direct + int(n == 0))
        crossed, direct = crossed * (3 * (2 * h + n) / 2), direct * (2 * h + n)
    return tower
