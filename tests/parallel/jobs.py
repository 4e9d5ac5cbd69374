"""Many runs in one process, or in one mpirun: `python -m parallel.jobs JOBS.pickle`."""

import gc
import pickle
import sys
import time
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from unittest.mock import patch

import decks
import numpy as np

from essmd.deck import Deck
from essmd.dynamics.integrators import VelocityVerlet
from essmd.forces.pair.pair_term import PairTerm
from essmd.forces.pair.rank_lists import RankLists
from essmd.parallel.launch import world
from essmd.runner import Runner
from essmd.stopping import Stop

OFTEN = {"dynamics.dynamic_stage._MIGRATION_STRIDE": 15}


@dataclass
class Job:
    deck: Deck
    constants: dict = field(default_factory=dict)  # to patch, by their dotted names
    threads: int = 1
    stop_every: int = 0  # steps, after which it is resumed
    once: bool = False  # leave it stopped
    watch_memory: bool = False


def whole_arrays(atoms):
    """How many arrays with a vector for every atom this process holds."""
    gc.collect()
    found, holders, wanted = set(), gc.get_objects(), ((atoms, 3), float)
    while holders:  # the collector does not list a dict or a tuple that holds only arrays
        held = gc.get_referents(*holders)
        found |= {id(a) for a in held if type(a) is np.ndarray and (a.shape, a.dtype) == wanted}
        holders = [one for one in held if type(one) in (dict, tuple) and not gc.is_tracked(one)]
    return len(found)


def run(job, folder):
    """Returns what each rank saw."""
    communicator, facts = (
        world(),
        {"stale": 0, "most_used": 0, "searches": 0, "stops": 0, "early": 0, "whole_arrays": []},
    )
    were_sound, rebuild, step = RankLists.were_sound, RankLists.rebuild, VelocityVerlet.step
    start_inside = PairTerm.start_inside

    def counting_stale(pairs):
        is_sound = were_sound(pairs)
        facts["stale"] += not is_sound
        facts["most_used"] = max(facts["most_used"], pairs._used * is_sound)
        return is_sound

    def counting_searches(*arguments):
        facts["searches"] += 1
        rebuild(*arguments)

    def counting_early(term, positions):
        start_inside(term, positions)
        facts["early"] += bool(term._has_inside)

    def watching_memory(verlet):
        if job.watch_memory and not hasattr(verlet, "is_watched"):
            verlet.is_watched = True
            facts["whole_arrays"].append(whole_arrays(verlet._context.topology.atoms))
        step(verlet)

    def lead():
        while True:
            stop = decks.StopAfter(job.stop_every) if job.stop_every else Stop()
            result = Runner(job.deck, folder, stop, threads=job.threads).run(True, False)
            if job.once or result.summary["status"] == "finished":
                return
            facts["stops"] += 1

    with ExitStack() as patches:
        patches.enter_context(patch.object(VelocityVerlet, "step", watching_memory))
        patches.enter_context(
            patch.multiple(RankLists, were_sound=counting_stale, rebuild=counting_searches)
        )
        patches.enter_context(patch.object(PairTerm, "start_inside", counting_early))
        patches.enter_context(patch("os.fsync"))
        # A rank that yields still spins, and takes a core from the other tests.
        patches.enter_context(patch("os.sched_yield", lambda: time.sleep(1e-4)))
        for name, value in job.constants.items():
            patches.enter_context(patch(f"essmd.{name}", value))
        communicator.traffic.clear()
        communicator.lead(lead)
    return communicator.collect(facts | {"traffic": dict(communicator.traffic)})


def launch(mpirun, folder, ranks, work, two_machines=False, **env):
    """Run each job into the folder of its name. MPICH can act as if there were two machines."""
    if two_machines:
        env["MPIR_CVAR_NUM_CLIQUES"] = "2"
    (folder / "jobs.pickle").write_bytes(pickle.dumps(list(work.items())))
    program = sys.executable, "-m", "parallel.jobs", "jobs.pickle"
    env["PYTHONPATH"] = str(Path(decks.__file__).parent)
    return mpirun(folder, "-n", ranks, *program, env=env)


if __name__ == "__main__":
    path = Path(sys.argv[1])
    seen = {name: run(job, path.parent / name) for name, job in pickle.loads(path.read_bytes())}
    if world().rank == 0:
        path.with_name("seen.pickle").write_bytes(pickle.dumps(seen))
