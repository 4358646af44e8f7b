"""The memory that the squares need, from counts that take no time at any order."""

from collections.abc import Sequence
from math import comb, prod

from ...functionals.frames import orders
from ...functionals.squares.forms import bands, width
from ...functionals.squares.regions import Region

# How many numbers a solve holds, as measured: for each pair of an equation and a row of a cone, in
# one and in two dimensions; and for each pair of equations.
_FOR_EACH_ROW, _FOR_EACH_EQUATION = {1: 24, 2: 10}, 16


def bytes_needed(regions: Sequence[Region], degree: int, bits: int, ranks: int) -> float:
    """About the most that one rank holds. The ranks share cones, or in two dimensions regions."""
    sizes = [(equations_in(region, degree), rows_in(region, degree)) for region in regions]
    each_row = _FOR_EACH_ROW[regions[0].frame.copies]
    numbers = [count * (each_row * rows + _FOR_EACH_EQUATION * count) for count, rows in sizes]
    if regions[0].frame.copies == 1:  # They make one block.
        cones = sum(count * each_row * rows for count, rows in sizes)
        held = sum(numbers) + _FOR_EACH_EQUATION * sum(count for count, _ in sizes[1:]) ** 2
        held -= cones - cones // ranks
    else:
        held = min(sum(numbers), max(numbers) + sum(numbers) // ranks)
    return held * (bits / 8 + 16)


def equations_in(region: Region, degree: int) -> int:
    """At an isolated operator this is an estimate."""
    copies, every = region.frame.copies, bands(region.frame, degree)
    variables = copies + region.free
    count = sum(comb(degree - width(band) + variables, variables) for band in every)
    if region.kind == "isolated":  # Its first levels are coupled across all that a window holds.
        reach = region.head + degree
        count += reach * len(every) if copies == 1 else reach**3 * (degree + 1) // 12
    return count


def rows_in(region: Region, degree: int) -> int:
    """Of all cones together."""

    def count(copy: int, own: int) -> int:
        """The pairs of a charge and a monomial whose degree is `own`."""
        total = 0
        for power in range(own // 2 + 1):
            ladder = own - 2 * power  # Charges below it have two shifts, and it has ladder + 1.
            total += (ladder + 1 + 2 * (ladder // 2)) * (power + 1 if copy < region.free else 1)
        return total

    def up_to(most: int) -> int:
        every = orders(most, region.frame.copies)
        return sum(prod(count(*pair) for pair in enumerate(own)) for own in every)

    return up_to(degree) + len(region.factors) * up_to(degree - 1)
