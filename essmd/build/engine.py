"""From a deck to an engine that is ready to run it."""

import secrets
from dataclasses import replace

from ..arrays import Snapshot
from ..deck import Deck
from ..dynamics.context import Context
from ..dynamics.engine import Engine
from ..dynamics.stage import StageRun
from ..kernels import Backend, chosen_simd
from ..model import State, Topology
from ..model.spanning import spread_over
from ..parallel.communicator import Communicator
from ..parallel.platform import Platform
from ..parallel.threads import thread_count
from ..remarks import log_remarks
from .builder import Built, build_system
from .checks.contacts import CLOSE_CONTACT, check_contacts
from .checks.memory import check_room_for_ranks
from .forces.force_field import build_force_field
from .forces.scheme import Scheme, choose_scheme
from .interfaces.electrodes import check_electrode_size
from .stages import stage_settings


class DeckEngine(Engine):
    """An engine that keeps its deck, and the notes and warnings on it. See `build_engine`."""

    def __init__(
        self,
        communicator: Communicator,
        deck: Deck,
        built: Built,
        scheme: Scheme,
        threads: int | None,
    ) -> None:
        assert deck.seed is not None
        backend = Backend(chosen_simd(), deck.precision, thread_count(threads, communicator.cores))
        platform = Platform(backend, communicator)
        context = build_context(deck, built.topology, built.state, platform, scheme)
        stages = [stage_settings(deck, one, scheme, context.force_field) for one in deck.stages]
        super().__init__(context, stages, deck.seed)
        self.deck, self.scheme = deck, scheme
        self.notes = [*deck.notes, *built.notes, *scheme.notes]
        self.warnings = [*deck.warnings, *built.warnings, *scheme.warnings]

    def check_contacts(self) -> None:
        """Refuse atoms that overlap at the start, and add a warning on those that are close."""
        self.warnings += check_contacts(self.deck, self.topology, self.whole_state())

    def log_remarks(self) -> None:
        """Log the notes and the warnings."""
        log_remarks(self.notes, self.warnings)

    def snapshot(self) -> Snapshot:
        method = self.scheme.coulomb and self.scheme.coulomb.options.method
        return super().snapshot() | {"input_warnings": self.warnings, "method": method}

    def restore(self, snapshot: Snapshot) -> StageRun:
        # The rest were found anew, since a resume may have mended or added a stage.
        self.warnings += [w for w in snapshot["input_warnings"] if w.startswith(CLOSE_CONTACT)]
        return super().restore(snapshot)


def build_engine(
    deck: Deck,
    threads: int | None = None,
    communicator: Communicator | None = None,
    method: str | None = None,
    is_stored: bool = False,
) -> DeckEngine:
    """Build and check the deck's system on the leader, and make an engine for it on every rank.

    A resumed run gives the `method` that "auto" chose for it, and `is_stored`.
    """
    deck, communicator = seeded(deck), communicator or Communicator()
    built = build_system(deck, is_stored)
    ranks = communicator.ranks, communicator.ranks_here
    in_molecules = sum(one.atoms.shape[1] for one in built.topology.species)
    check_room_for_ranks(deck, built.topology.atoms, *ranks, in_molecules)
    electrode_atoms = sum(len(one.atoms) for one in built.topology.electrodes)
    check_electrode_size(deck, electrode_atoms, *ranks)
    built = replace(built, topology=spread_over(built.topology, communicator.ranks))
    scheme = choose_scheme(deck, built.topology, built.state, communicator, method)
    if communicator.ranks > 1:
        built.topology.fill_lookups()
    return communicator.create_everywhere(DeckEngine, deck, built, scheme, threads)


def build_context(
    deck: Deck,
    topology: Topology,
    state: State,
    platform: Platform,
    scheme: Scheme | None = None,
    longest_fit: bool = False,
) -> Context:
    """Put the deck's forces on a system. `longest_fit` is as for `build_force_field`."""
    scheme = scheme or choose_scheme(deck, topology, state)
    force_field = build_force_field(deck, scheme, topology.particles, state, platform, longest_fit)
    return Context(topology, state, force_field, platform)


def seeded(deck: Deck) -> Deck:
    """Give the deck a drawn seed, if it has none."""
    return deck.with_seed(secrets.randbelow(2**31) if deck.seed is None else deck.seed)
