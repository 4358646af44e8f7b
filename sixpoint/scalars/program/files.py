"""The files of a call: the exported program, and the header of the checkpoint."""

import hashlib
from collections.abc import Callable
from typing import Any

from ...solver.continuation.checkpoint import Checkpoint, Format, Snapshot, reading_header
from ...solver.continuation.context import Context
from ...solver.errors import InputError
from ...solver.files import PathLike
from ...solver.formats.conversion import names_an_sdp
from ...solver.formats.sdp.writing import check_sdp_output, write_sdp
from ...solver.formats.writing import check_output, write_pmp
from ..crossing.statement import Statement
from .assembly import Assembly
from .family import CrossingFamily
from .truncation import Truncation


def _upgrade(header: dict[str, Any]) -> None:
    """Before version 3 the tables were others, so nothing but `facts` is of use as it stands."""
    header["problem"] = {name: header[name] for name in ("question", "truncation", "statement")}


FORMAT = Format("sixpoint scalars", 3, "`scalars`", _upgrade)


def is_outdated(checkpoint: Checkpoint) -> bool:
    """Whether it holds results from the tables of release 0.3.0, which were never tested."""
    return checkpoint.stored is not None and checkpoint.stored.header["version"] < 3


def keep(
    checkpoint: Checkpoint, question: str, family: CrossingFamily, snapshot: Callable[[], Snapshot]
) -> CrossingFamily:
    """Have the checkpoint save snapshots, and give the family as refined as the file left it.

    A snapshot's header must have the `refinement` of the family at that time.
    """
    own, stored = family.truncation, checkpoint.stored
    problem: dict[str, Any] = {
        "question": question,
        "truncation": str(own.but(large_spin_limit=False)),
        "statement": _digest(family.like),
        "choice of kappa and spins": [own.may_add_poles, own.may_add_spins, own.large_spin_limit],
    }
    if stored and is_outdated(checkpoint):
        stored.header["problem"] = problem | stored.header["problem"]
    checkpoint.keep(problem, snapshot)
    if not stored or is_outdated(checkpoint):
        return family
    with reading_header(checkpoint.path):
        kappa, spins, bits, rounds = stored.header["refinement"]
        then = Truncation(own.Lambda, kappa, spins, max(bits, own.prec))
        family = family.at(own.but(kappa=then.kappa, spins=then.spins, prec=then.prec))
        family.rounds = int(rounds)
    return family


def refinement(family: CrossingFamily) -> dict[str, Any]:
    own = family.truncation
    return {"refinement": [own.kappa, own.spins, own.prec, family.rounds]}


def check_outputs(context: Context, precision: int, *others: PathLike | None) -> None:
    """Refuse, before any long work, what could not be written."""
    if context.certificate is not None:
        raise InputError("certificate: only six-point results have one; leave it out")
    context.check_outputs(*others)
    if context.export is not None and names_an_sdp(context.export):
        check_sdp_output(context.export, precision, "bin", _is_zip(context.export))
    elif context.export is not None:
        check_output(context.export, precision)


def export(context: Context, program: Assembly, statement: Statement, precision: int) -> None:
    """An SDP has just this precision, since SDPB must be run at the one that it was written at."""
    if context.export is None or context.ranks.rank:
        return
    pmp = program.pmp(statement)
    if names_an_sdp(context.export):
        write_sdp(pmp, context.export, precision=precision, zip=_is_zip(context.export))
    else:
        write_pmp(pmp, context.export, precision=program.order.bits)


def _is_zip(path: PathLike) -> bool:
    return str(path).lower().endswith(".zip")


def _digest(statement: Statement) -> str:
    """Of what it means, however it was written. It is part of the format."""
    kinds = list(map(tuple, statement.representations))
    gaps = sorted((statement.describe(*key), str(gap)) for key, gap in statement.gaps.items())
    isolated = [
        [(statement.describe(x.channel, x.spin), str(x.Delta), str(x.couplings)) for x in own]
        for own in statement.isolated
    ]
    meaning = str(statement.d), statement.group, kinds, str(statement.dimensions), gaps, isolated
    return hashlib.sha256(repr(meaning).encode()).hexdigest()
