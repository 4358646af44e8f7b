"""A team of MPI ranks. `distribution` gives each its blocks; `launcher` tells if there are any."""

import atexit
import os
import pickle
import socket
import struct
import sys
import time
import traceback
from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from itertools import accumulate, pairwise
from typing import Any, NoReturn, TypeVar

from ..errors import ComputationError, InputError
from ..linalg.kernel import Matrices
from ..machine import available_cores, memory_limits, share_memory
from .launcher import launch
from .team import Team

T = TypeVar("T")

# Every exchange opens with the maxima of two numbers: what each rank is doing, and the length of
# its message. So a failed rank is heard wherever the others are.
_WORKING, _LEAVING, _EXITING = range(3)  # Leaving a `together` block, and exiting from Python.
_HEAD = struct.Struct("<bq")  # the state and the length
_SHORT_BYTES = 1024  # Messages up to this length are padded to one length.
MAX_MESSAGE_BYTES = 2**30  # for all ranks together: MPI counts in 32 bits
_PATIENCE_SECONDS = 10
_SPIN_SECONDS, _SPIN_SECONDS_IF_CROWDED = 1, 1e-4


class NoTeam(InputError):
    """Several copies were started, and MPI does not join them. Its `args` are cause and advice."""

    def __str__(self) -> str:
        return "; ".join(self.args)


@cache
def current_team() -> Team:
    """All ranks that mpiexec or srun started, or else a team of one. Every rank must call it."""
    launched = launch()
    if launched is None:
        return Team()
    started = f"started on {launched.size or 'several'} ranks"
    may_be_alone = launched.size is None and launched.rank == 0  # If not, the others refuse.
    try:
        MPI = _started_mpi()
    except (ImportError, RuntimeError) as error:
        if may_be_alone:
            return Team()
        raise NoTeam(
            f"{started}, but MPI cannot be loaded ({error})",
            "install an MPI library and `pip install 'sixpoint[mpi]'`, "
            "or run without mpiexec or srun",
        ) from None
    size = MPI.COMM_WORLD.size
    if size == 1 and may_be_alone:
        return Team()
    if size == 1 or launched.size not in (None, size):
        advice = "use the launcher of the MPI that mpi4py loads, or set SIXPOINT_MPI=0"
        raise NoTeam(f"{started}, but MPI sees {size}", f"{advice} for independent runs")
    team = MpiTeam(MPI.COMM_WORLD)
    sys.excepthook = partial(team.report, sys.excepthook)
    atexit.register(lambda: None if MPI.Is_finalized() else team.exit())
    return team


def _started_mpi() -> Any:
    """Under the launcher of another MPI, starting it can end the process, so look first."""
    import mpi4py

    if "mpi4py.MPI" not in sys.modules:
        mpi4py.rc(initialize=False, finalize=True)
    from mpi4py import MPI

    if not MPI.Is_initialized():
        if "OMPI_COMM_WORLD_SIZE" in os.environ and "Open MPI" not in MPI.Get_library_version():
            raise RuntimeError("the launcher is Open MPI's, and mpi4py loads another MPI")
        MPI.Init_thread()
    return MPI


class _Interrupted(BaseException):
    """Another rank has failed. Not an Exception, so that only `together` catches it."""

    def __init__(self, error: BaseException) -> None:
        self.error = error


class MpiTeam(Team):
    """The ranks of an mpi4py communicator."""

    def __init__(self, communicator: Any) -> None:
        from mpi4py import MPI

        self._MPI, self._world = MPI, communicator.Dup()
        self.rank, self.size = self._world.rank, self._world.size
        self._known_to_all: BaseException | None = None
        self._spin_seconds = _SPIN_SECONDS_IF_CROWDED
        share_memory(self._on_this_machine(list(memory_limits())))
        cores = self._share_of_cores()
        self.threads = max(1, cores)
        if cores:
            self._spin_seconds = _SPIN_SECONDS

    def gather(self, value: T) -> list[T]:
        return [pickle.loads(message) for message in self._messages(pickle.dumps(value))]

    def collect(self, value: T) -> list[T]:
        messages = self._exchange([pickle.dumps(value), *[b""] * (self.size - 1)])
        return [pickle.loads(message) for message in messages if message]

    def scatter(self, values: Sequence[T]) -> T:
        messages = [b""] * self.size if self.rank else [pickle.dumps(value) for value in values]
        value: T = pickle.loads(self._exchange(messages)[0])
        return value

    def total(self, part: Matrices, lower_only: bool = False) -> Matrices:
        return part.total(self._maximise, self.add_up, lower_only)

    def add_up(self, doubles: memoryview) -> None:
        self._messages(b"")
        self._reduce(doubles, self._MPI.SUM)

    @contextmanager
    def together(self) -> Iterator[None]:
        try:
            yield
        except _Interrupted as interruption:
            error: BaseException | None = interruption.error
        except BaseException as own:
            if own is self._known_to_all:
                raise
            error = self._depart(own)
        else:
            error = self._depart(None)
        if error is not None:
            self._known_to_all = error
            raise error from error.__cause__

    def report(self, usual: Callable[..., object], *uncaught: Any) -> None:
        """As `sys.excepthook`. An error that all ranks have raised is printed by the first."""
        if not (self.rank and uncaught[1] is self._known_to_all):
            usual(*uncaught)

    def exit(self) -> None:
        """Answer until all ranks exit, so that none waits for this one in vain."""
        self._spin_seconds = 0
        while set(self._gather_bytes(pickle.dumps(None), _EXITING)[0]) != {_EXITING}:
            pass

    def _depart(self, own: BaseException | None) -> BaseException | None:
        """Tell the others, and return the error of the first rank that has one."""
        message = pickle.dumps(own and self._portable(own))
        error = _first_error(*self._gather_bytes(message, _LEAVING, own))
        return own if own and self.rank == 0 else error

    def _portable(self, error: BaseException) -> BaseException:
        try:
            copy: BaseException = pickle.loads(pickle.dumps(error))
        except Exception:
            copy = ComputationError(f"rank {self.rank}: {error}")
        copy.add_note(f"on rank {self.rank}:\n{''.join(traceback.format_exception(error))}")
        return copy

    def _messages(self, own: bytes) -> list[bytes]:
        states, messages = self._gather_bytes(own, _WORKING)
        if any(states) and (error := _first_error(states, messages)):
            raise _Interrupted(error)
        return messages

    def _gather_bytes(
        self, message: bytes, state: int, failure: BaseException | None = None
    ) -> tuple[Sequence[int], list[bytes]]:
        """The state and the message of each rank. Neither, if all are working and say nothing."""
        self._reduce(opening := array("d", [state, len(message)]), self._MPI.MAX, failure)
        if not any(opening):
            return [], []
        is_short, size = opening[1] <= _SHORT_BYTES, _HEAD.size
        own = _HEAD.pack(state, len(message)) + (
            message.ljust(int(opening[1])) if is_short else b""
        )
        self._wait(self._world.Iallgather(own, slots := bytearray(len(own) * self.size)), failure)
        starts = range(0, len(slots), len(own))
        states, lengths = zip(*(_HEAD.unpack_from(slots, start) for start in starts), strict=True)
        if is_short:
            pairs = zip(starts, lengths, strict=True)
            return states, [bytes(slots[start + size : start + size + n]) for start, n in pairs]
        return states, self._in_pieces(
            lengths,
            max(lengths),
            lambda piece, into: self._world.Iallgatherv(memoryview(message)[piece], into),
            failure,
        )

    def _maximise(self, doubles: memoryview) -> None:
        self._messages(b"")
        self._reduce(doubles, self._MPI.MAX)

    def _reduce(self, doubles: Any, operation: Any, failure: BaseException | None = None) -> None:
        MPI = self._MPI
        self._wait(self._world.Iallreduce(MPI.IN_PLACE, [doubles, MPI.DOUBLE], operation), failure)

    def _exchange(self, messages: Sequence[bytes]) -> list[bytes]:
        """Send message r to rank r, and return what each rank has sent to this one."""
        table = self.gather([len(message) for message in messages])
        outgoing: list[object] = []  # must live until it is sent

        def begin(piece: slice, into: object) -> Any:
            parts = [memoryview(message)[piece] for message in messages]
            outgoing[:] = b"".join(parts), list(map(len, parts))
            return self._world.Ialltoallv(outgoing, into)

        return self._in_pieces([row[self.rank] for row in table], max(map(max, table)), begin)

    def _in_pieces(
        self,
        lengths: Sequence[int],
        longest: int,
        begin: Callable[[slice, object], Any],
        failure: BaseException | None = None,
    ) -> list[bytes]:
        """Messages of these lengths, one from each rank. `begin` sends one piece of our own."""
        step, rounds = max(1, MAX_MESSAGE_BYTES // self.size), []
        for start in range(0, max(longest, 1), step):
            counts = [min(max(length - start, 0), step) for length in lengths]
            joined = bytearray(sum(counts))
            self._wait(begin(slice(start, start + step), [joined, counts]), failure)
            rounds.append(_split(joined, counts))
        return [b"".join(pieces) for pieces in zip(*rounds, strict=True)]

    def _wait(self, request: Any, failure: BaseException | None = None) -> None:
        # Spinning answers soonest, but takes the core from a working rank if they share one.
        began = time.monotonic()
        while not request.Test():
            waited = time.monotonic() - began
            if failure and waited > _PATIENCE_SECONDS + min(self.rank, 20) / 2:
                self._abort(failure)
            if waited > self._spin_seconds:
                time.sleep(min(waited / 100, 0.002))
            else:
                os.sched_yield()

    def _abort(self, failure: BaseException) -> NoReturn:
        """The others are not listening. The lowest failed rank gets here first, and ends all."""
        message = " ".join(str(failure).split()) or type(failure).__name__
        print(f"sixpoint: rank {self.rank}: {message}", file=sys.__stderr__, flush=True)
        time.sleep(0.2)  # for the launcher to pass the line on
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        self._world.Abort(2 if isinstance(failure, InputError) else 1)
        os._exit(1)

    def _share_of_cores(self) -> int:
        """0 if there are more ranks than cores."""
        cores = set(range(available_cores()))
        if hasattr(os, "sched_getaffinity"):
            cores = os.sched_getaffinity(0)
        sharing = sum(bool(cores & its) for its in self._on_this_machine(cores))
        return min(len(cores), available_cores()) // sharing

    def _on_this_machine(self, value: T) -> list[T]:
        host = socket.gethostname()
        return [its for name, its in self.gather((host, value)) if name == host]


def _first_error(states: Sequence[int], messages: Sequence[bytes]) -> BaseException | None:
    errors = [pickle.loads(own) for own, state in zip(messages, states, strict=True) if state]
    if min(states) != max(states):
        errors.append(ComputationError(f"rank {states.index(max(states))} ended before the others"))
    return next(filter(None, errors), None)


def _split(joined: bytearray, lengths: Sequence[int]) -> list[bytes]:
    view = memoryview(joined)
    return [bytes(view[start:end]) for start, end in pairwise(accumulate(lengths, initial=0))]
