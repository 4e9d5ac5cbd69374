"""Whether this process is one of several that mpirun or srun has started."""

import os
import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError

if TYPE_CHECKING:
    from .communicator import Communicator

# How each launcher tells a process its rank, and how many there are. Some do not say how many.
_LAUNCHERS = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),  # MPICH, Intel MPI and their kin
    ("PMI_ID", ""),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
    ("PMIX_RANK", ""),
)
# Set by the mpirun of Open MPI, of MPICH and its kin, of MVAPICH, and by Flux; but not by srun.
_OTHER_THAN_SRUN = {
    *("OMPI_COMM_WORLD_RANK", "MPI_LOCALRANKID", "MV2_COMM_WORLD_RANK", "FLUX_TASK_RANK")
}
_SEPARATELY = "To run separate copies, each into its own folder, set ESSMD_MPI=off."


class LaunchError(InputError):
    """Many processes may meet it, with no way to confer. It is one process's to tell."""

    def __init__(self, problem: str, is_ours_to_tell: bool) -> None:
        super().__init__(f"{problem} {_SEPARATELY}")
        self.is_ours_to_tell = is_ours_to_tell


def launched_as() -> tuple[int, int | None]:
    """The rank and the number of ranks, by the launcher's word. MPI itself is not started."""
    if os.environ.get("ESSMD_MPI", "").strip().lower() != "off" and not _only_inherits_a_rank():
        for rank_name, count_name in _LAUNCHERS:
            rank, ranks = os.environ.get(rank_name, ""), os.environ.get(count_name, "")
            if rank.isdecimal() and (ranks.isdecimal() or not count_name):
                return int(rank), int(ranks) if count_name else None
    return 0, 1


def _only_inherits_a_rank() -> bool:
    """Whether Slurm's variables are those of a shell from `srun --pty`, which hands them on to its
    commands and to the jobs that it submits. No other rank would ever join those."""
    if "SLURM_PROCID" not in os.environ or _OTHER_THAN_SRUN & os.environ.keys():
        return False
    if os.environ.get("SLURM_TASK_PID") == str(os.getpid()):  # srun started this very process
        return False
    if (step := _slurm_step()) and not step.isdecimal():
        return True
    # In a step of its own with no terminal, it was started by a later srun, through a wrapper.
    return "SLURM_PTY_PORT" in os.environ and (step is None or _has_terminal())


def _slurm_step() -> str | None:
    """The job step that holds this process, by its control group: a number, or such as "batch"."""
    with suppress(OSError):
        groups = Path("/proc/self/cgroup").read_text()
        if found := re.search(r"/step_(\d+|batch|interactive|extern)\b", groups):
            return found[1]
    return None


def _has_terminal() -> bool:
    with suppress(OSError), Path("/dev/tty").open("rb"):
        return True
    return False


@cache
def world() -> "Communicator":
    """The processes that share a run. MPI is started only if a launcher started several."""
    from .communicator import Communicator

    rank, ranks = launched_as()
    if ranks == 1:
        return Communicator()
    started = f"{ranks} ranks were started" if ranks else "An MPI launcher started this"
    try:
        from . import library
    except (ImportError, RuntimeError) as error:  # mpi4py raises the second if it finds no MPI
        raise LaunchError(
            f"{started}, but MPI cannot be used: {str(error).splitlines()[0]}. Install it with "
            "`pip install 'essmd[mpi]'`, and load your MPI library.",
            rank == 0,
        ) from None
    if library.start() > 1:
        from .orders import MpiCommunicator

        return MpiCommunicator()
    if ranks or rank:
        raise LaunchError(
            f"{started}, but each is on its own: mpi4py has loaded {library.NAME}, and the "
            "launcher belongs to another MPI. Use that library's own mpirun, or srun's --mpi "
            "option.",
            rank == (0 if ranks else 1),
        )
    return Communicator()


def check_same_request(communicator: "Communicator", request: object, what: str) -> None:
    """Refuse ranks that were asked different things, since only the first's would be done."""
    requests = communicator.collect(request)
    if others := [rank for rank, theirs in enumerate(requests) if theirs != requests[0]]:
        raise LaunchError(
            f"Ranks 0 and {others[0]} were given different {what}, but all ranks share one run.",
            communicator.rank == 0,
        )
