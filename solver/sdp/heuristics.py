"""The numbers that steer the adaptive strategy's steps, each with its reason.

None of them bears on a verdict. docs/theory/solver.md gives the steps that each rule saves.
"""

from flint import fmpq

FIRST_BETA = 0.1  # the factor on μ that the first step aims at
LEAST_BETA = 1e-6  # Doubles must still tell the target from the cone's edge.
MARGIN = 0.1  # the share of the way to the cone's edge that a short step leaves, to stay central
START_MARGIN = 4  # bits by which the start exceeds the least-squares solution

CORRECTORS = 4  # that feed dX·dY back; each costs a solve, and no factorisation
RECENTRINGS = 4  # Gondzio's correctors, after those
LEAST_GAIN = 1.03  # in the product of the two lengths, for which one more is tried
BOX = 5  # the factor by which an eigenvalue of XY may differ from μ before it is recentred

HELD_GAP = fmpq(1, 4)  # the share of the allowed gap that is aimed at while residuals remain
HELD_STEPS = 3  # that may do so; without an interior, the residuals fall only with μ

STALL_STEPS, STALL_LENGTH = 4, 1 / 12  # So many steps of this mean length are a stall.
FIRST_ROOM = 12  # bits by which a stalled iterate is enlarged
ROOM_GROWTH = 1.5  # for each further stall, so that any size is soon reached
LEAST_GROWTH = 333  # bits of μ that count as divergence, as SDPB's 1e100 does


def next_beta(beta: float, length: float) -> float:
    """What to aim at after a step of this length: a third of what it fell short by.

    A full step shows no limit, so full steps converge superlinearly.
    """
    return max((1 - length) / 3 if length < 1 else beta**1.5, LEAST_BETA)


def margin(beta: float, inverse_step: float) -> float:
    """A full step onto the central path comes within β of the cone's edge, and is let through."""
    return min(MARGIN, max(beta / 4, 3 * (inverse_step - 1)))


def longer(length: float) -> float:
    """The step that a recentring tries to make possible."""
    return min(1.0, 1.2 * length + 0.08)
