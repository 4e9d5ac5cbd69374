from dataclasses import replace

import numpy as np
import pytest

from essmd.build import build_system, check_contacts
from essmd.deck import Deck
from essmd.errors import InputError
from essmd.export.structure import to_structure
from essmd.formats.read import read_structure
from essmd.formats.write import encode_structure
from essmd.output.frames.formatter import FrameFormatter

BEAD = {"mass": 1, "charge": 0, "sigma": 1, "epsilon": 1}
CHAIN = BEAD | {"count": 4, "repeat": 5, "bonds": "spring", "exclude": "1-2"}
FENE = {"spring": {"form": "fene", "k": 30, "r0": 1.5, "epsilon": 1, "sigma": 1}}
MINIMIZE = [{"kind": "minimize"}]
# Two trimers with interleaved ids, the second split by the boundary; a dimer; and a free atom.
DATA = """\
Chains
9 atoms
2 atom types
5 bonds
2 bond types
2 angles
1 angle types
0 10 xlo xhi
0 10 ylo yhi
0 10 zlo zhi
Masses
1 1
2 3
Pair Coeffs # lj/cut
1 1 1
2 0.5 1
Bond Coeffs # hybrid
1 fene 30 1.5 1 1
2 harmonic 100 1.1
Angle Coeffs # harmonic
1 5 120
Atoms # full
1 1 1 0.5 1 1 1
2 2 1 0.5 9.5 5 5
3 1 2 0 2 1 1
4 2 2 0 0.5 5 5
5 1 1 -0.5 2 2 1
6 2 1 -0.5 0.5 6 5
7 3 1 0 5 5 8
8 3 1 0 6 5 8
9 4 1 0 5 8 2
Bonds
1 1 1 3
2 2 6 4
3 2 3 5
4 1 4 2
5 1 7 8
Angles
1 1 1 3 5
2 1 6 4 2
"""
FROM_DATA = {
    "trimer": {"molecule": 1, "exclude": "1-3"},
    "dimer": {"molecule": 2, "exclude": "1-2"},
    "free": {"type": 1},
}


@pytest.fixture
def chains(make_deck):
    def make(system=None, keys=(), others=(), **tables):
        species = {"chain": CHAIN | dict(keys), **dict(others)}
        return make_deck("lj", system or {"box": 9}, species, **{"bond": FENE} | tables)

    return make


@pytest.fixture
def from_data(make_deck, tmp_path):
    def make(text=DATA, species=FROM_DATA, **tables):
        (tmp_path / "start.data").write_text(text)
        return make_deck("lj", {"file": tmp_path / "start.data"}, species, **tables)

    return make


def bond_lengths(built, species):
    ends = built.state.positions[species.atoms[:, [bond.atoms for bond in species.terms("bond")]]]
    return np.linalg.norm(ends[:, :, 0] - ends[:, :, 1], axis=2)


def rows(species, kind):
    return [(term.atoms, term.style, *term.parameters.values()) for term in species.terms(kind)]


def assert_same(first, second):
    assert first.topology.describe_types() == second.topology.describe_types()
    for one, other in zip(first.topology.species, second.topology.species, strict=True):
        assert all(rows(one, kind) == rows(other, kind) for kind in ("bond", "angle"))
        assert one.excluded == other.excluded
        assert np.array_equal(one.atoms, other.atoms)
    np.testing.assert_allclose(first.state.positions, second.state.positions, atol=1e-12)


def restart(deck, built, folder):
    """The same deck, with only system.file set to the state's final.xyz."""
    frame = b"".join(
        FrameFormatter(built.topology).final_frame(built.state, step=0, time=0, stage="s")
    )
    (folder / "final.xyz").write_bytes(frame)
    (folder / "deck.toml").write_text(deck.to_toml())
    again = Deck.load(folder / "deck.toml", set={"system.file": folder / "final.xyz"})
    (folder / "recorded.toml").write_text(again.to_toml())
    return build_system(Deck.load(folder / "recorded.toml"))


@pytest.mark.parametrize(("rule", "pairs"), [("1-2", 4), ("1-3", 7), ("1-4", 9)])
def test_exclusions_follow_the_rule_on_any_share_of_the_molecules(chains, rule, pairs):
    system = build_system(chains(keys={"exclude": rule})).topology
    assert len(system.exclusions) == 4 * pairs and system.degrees_of_freedom == 57
    assert np.ptp(system.exclusions, axis=1).max() == int(rule[-1]) - 1
    (chain,) = system.species
    for rows in (0, 1):
        share = replace(system, species=(replace(chain, atoms=chain.atoms[:rows]),))
        assert share.exclusions.shape == (rows * pairs, 2)


def test_a_copolymer_takes_what_its_sites_leave_out_from_the_species(chains, tmp_path):
    deck = chains(
        keys={"atoms": "A B B", "repeat": 2, "angles": "bend"},
        others={"ion": BEAD | {"count": 8, "charge": 1}},
        site={"A": {"charge": -1, "mass": 2}, "B": {}},
        angle={"bend": {"k": 50, "theta0": 120}},
    )
    built = build_system(deck)
    sites = [(s["name"], s["mass"], s["charge"]) for s in built.topology.describe_types()]
    assert sites == [("chain.A", 2, -1), ("chain.B", 1, 0), ("ion", 1, 1)]
    chain = built.topology.species[0]
    assert rows(chain, "bond")[4] == ((4, 5), "fene", 30, 1.5, 1, 1)
    assert rows(chain, "angle")[3] == ((3, 4, 5), "harmonic", 50, pytest.approx(2 * np.pi / 3))
    steps = np.diff(built.state.positions[chain.atoms], axis=1) / 0.97
    np.testing.assert_allclose((steps[:, 1:] * steps[:, :-1]).sum(axis=2), 0.5, atol=0.3)
    assert_same(built, restart(deck, built, tmp_path))
    path = tmp_path / "out.data"
    path.write_bytes(encode_structure(to_structure(built.topology, built.state, ""), path)[0])
    assert_same(built, build_system(Deck.load(tmp_path / "deck.toml", set={"system.file": path})))
    species = {"chain": {"molecule": 1, "exclude": "1-2"}, "ion": {}}
    taken = deck.to_dict() | {"system": {"file": path}, "species": species}
    taken |= dict.fromkeys(("site", "bond", "angle"))
    assert build_system(Deck.from_dict(taken)).topology.species[0].terms("bond") == chain.terms(
        "bond"
    )


@pytest.mark.parametrize(("density", "closest"), [(0.01, 0.85), (0.3, 0.8), (0.85, 0.55)])
def test_chains_grow_without_overlaps(chains, distances, density, closest):
    built = build_system(chains({"density": density}, {"count": 20, "repeat": 30}))
    np.testing.assert_allclose(bond_lengths(built, built.topology.species[0]), 0.97)
    assert distances(built.state).min() > closest


def test_a_branched_molecule_in_water_has_its_shape_and_room(make_deck, distances, tmp_path):
    arms = [[1, arm, "CN"] for arm in (2, 3, 4, 5)]
    star = {"count": 3, "atoms": "C N N N N", "bonds": arms, "angles": "NCN", "exclude": "1-3"}
    deck = make_deck(
        "real",
        {"density": 1.0},
        {
            "water": {"model": "spc-fw", "count": 200},
            "star": star | BEAD | {"sigma": 3.3, "mass": 13},
        },
        site={"C": {}, "N": {"epsilon": 0.1}},
        bond={"CN": {"k": "125520 kJ/mol/nm^2", "r0": "0.15 nm"}},
        angle={"NCN": {"k": 50, "theta0": 109.47}},
        stage=[*MINIMIZE, {"kind": "nve", "timestep": 2, "steps": 1}],
    )
    built = build_system(deck)
    water, star = built.topology.species
    assert star.bonded[0].column("k") == pytest.approx(300) and len(star.terms("angle")) == 6
    assert (water.rigid, water.bonded[0].column("k")[0], len(water.excluded)) == (None, 529.581, 3)
    np.testing.assert_allclose(bond_lengths(built, water), 1.012)
    apart = distances(built.state)
    assert apart[np.ix_(water.atoms[:, 0], star.atoms.ravel())].min() > 2.5
    assert apart[np.ix_(star.atoms[0, 1:], star.atoms[0, 1:])].min() > 2.0  # 2.45 at rest
    assert check_contacts(deck, built.topology, built.state) == ()
    assert "water vibrates every 9.1" in built.warnings[0]
    assert_same(built, restart(deck, built, tmp_path))


def test_a_data_files_molecules_are_grouped_whole_and_restart(from_data, tmp_path):
    built = build_system(deck := from_data())
    trimer, dimer, free = built.topology.species
    assert [one.atoms.tolist() for one in (trimer, dimer, free)] == [
        [[0, 2, 4], [1, 3, 5]],
        [[6, 7]],
        [[8]],
    ]
    assert rows(trimer, "bond") == [((0, 1), "fene", 30, 1.5, 1, 1), ((1, 2), "harmonic", 100, 1.1)]
    assert rows(trimer, "angle") == [((0, 1, 2), "harmonic", 5, pytest.approx(2 * np.pi / 3))]
    sites = {s["name"]: (s["mass"], s["charge"]) for s in built.topology.describe_types()[:4]}
    assert sites == {
        "trimer.1": (1, 0.5),
        "trimer.2": (3, 0),
        "trimer.1_2": (1, -0.5),
        "dimer": (1, 0),
    }
    np.testing.assert_allclose(bond_lengths(built, trimer), 1)
    assert_same(built, restart(deck, built, tmp_path))


def test_the_deck_replaces_a_files_coefficients_by_type(from_data):
    built = build_system(
        from_data(
            DATA.replace("Coeffs # harmonic", "Coeffs # cosine/squared"),
            site={"middle": {"type": 2, "mass": 7}},
            angle={"bend": {"type": 1, "k": 2, "theta0": 180}},
        )
    )
    middle = built.topology.describe_types()[1]
    assert (middle["name"], middle["mass"]) == ("trimer.middle", 7)
    assert built.topology.species[0].terms("angle")[0].parameters["k"] == 2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("5 1 7 8", "5 1 7 7", "bond from an atom to itself, at atom 7"),
        ("5 1 7 8", "5 1 3 1", "bond that is given twice"),
        ("2 1 6 4 2", "2 1 6 4 6", "names an atom twice"),
        ("8 3 1 0 6", "8 3 1 0 6.6", r"atom 7 \(line 29\) to atom 8 .* 1.6 long.*r0 = 1.5"),
        ("1 fene 30 1.5 1 1", "1 class2 1 2 3 4", "bond type 1 .*the style class2"),
        ("1 fene 30 1.5 1 1", "1 fene 30 1.5", "line 18: fene takes 4"),
        ("1 fene 30 1.5 1 1", "1 fene 30 1.5 0 0", "would collapse"),
        ("harmonic 100", "harmonic -100", "impossible coefficients -100"),
        ("Angle Coeffs # harmonic\n1 5 120\n", "", "angle type 1 .*no coefficients"),
        ("2 2 1 0.5", "2 2 1 0.4", "bonds that no species takes.*molecule = 3"),
    ],
)
def test_refusals_of_files(from_data, old, new, message):
    with pytest.raises(InputError, match=message):
        build_system(from_data(DATA.replace(old, new)))


def test_a_ring_comes_from_a_file_and_may_span_the_box(chains, write_xyz):
    ring = {"count": 1, "repeat": 3, "bonds": [[1, 2, "s"], [2, 3, "s"], [3, 1, "s"]]}
    soft = {"s": {"k": 1, "r0": 1}}
    start = write_xyz([("chain", x, 0, 0) for x in (0, 1, 19)])
    assert build_system(chains(start, ring, bond=soft)).state.positions[2, 0] == -1
    spanning = chains(write_xyz([("chain", x, 0, 0) for x in (0, 7, 14)]), ring, bond=soft)
    assert build_system(spanning).topology.species[0].is_endless


BETWEEN = [
    {"site": "M", "form": "average", "parents": [n + 1, (n + 1) % 3 + 1], "parameters": [0.7, 0.3]}
    for n in range(3)
]


@pytest.mark.parametrize(
    ("keys", "constraints", "message"),
    [
        ({"rigid": True}, "none", "a rigid body"),
        ({}, "all-bonds", "a rigid body or a constraint"),
        ({"massless": BETWEEN}, "none", r"the parents \[2, 3\] of a massless site"),
        ({"massless": BETWEEN, "fixed": True}, "none", "the parents"),
    ],
)
def test_only_flexible_bonds_may_span_the_box(chains, write_xyz, keys, constraints, message):
    ring = {"count": 1, "repeat": 3, "bonds": [[1, 2, "s"], [2, 3, "s"], [3, 1, "s"]]}
    start = write_xyz([("chain", x, 0, 0) for x in (0, 7, 14)]) | {"constraints": constraints}
    tables = {"site": {"M": {"charge": 0, "epsilon": 0}}} if "massless" in keys else {}
    free, soft = {"bead": BEAD | {"count": 1}}, {"s": {"k": 1, "r0": 7}}
    with pytest.raises(InputError, match=f"chain bonded to its own image through {message}"):
        build_system(chains(start, ring | keys, free, bond=soft, **tables))


@pytest.mark.parametrize(
    ("keys", "tables", "message"),
    [
        ({"exclude": None}, {}, "exclude: is missing"),
        ({"bonds": None}, {}, "bonds: is missing"),
        ({"bonds": "sprung"}, {}, 'Did you mean "spring"'),
        ({"bonds": [[2, 2, "spring"]]}, {}, "joins an atom to itself"),
        ({"bonds": [[1, 6, "spring"]]}, {}, "has only 5"),
        ({"bonds": [[1, 2, "spring"], [2, 1, "spring"]]}, {}, "twice"),
        ({"bonds": [[1, 2, "spring"]]}, {}, "do not join atom 3"),
        ({"bonds": [[1, 2]]}, {}, r'as in \[\[1, 2, "NAME"\]\]'),
        ({"angles": [[2, 1, 3, "a"]]}, {"angle": {"a": {"k": 1, "theta0": 90}}}, "vertex second"),
        ({"repeat": 1}, {}, "2 to 10,000 atoms"),
        ({"atoms": "A", "mass": None}, {"site": {"A": {}}}, r"site\.A\.mass: is missing"),
        ({}, {"bond": {"spring": {"form": "fene", "k": 30, "r0": 1.5}}}, "would collapse"),
        ({}, {"bond": {"spring": FENE["spring"] | {"r0": 0.9}}}, "must exceed 0 and its sigma"),
        ({}, {"bond": {"spring": {"k": 1, "r0": 5}}}, "over half the box"),
    ],
)
def test_refusals_of_decks(chains, keys, tables, message):
    with pytest.raises(InputError, match=message):
        build_system(chains(None, keys, **tables))


def test_a_core_that_counts_twice_gets_a_warning(chains):
    assert "repel twice" in build_system(chains(keys={"exclude": "none"})).warnings[0]


def test_a_four_site_file_loses_its_massless_sites(make_deck, shared_data):
    path = shared_data / "structures/gro/tip4p.gro"
    built = build_system(make_deck("real", {"file": path}, {"water": {"model": "tip4p-2005"}}))
    assert built.topology.atoms == 648 and "216 massless sites" in built.notes[0]
    theirs = read_structure(path).velocities.reshape(-1, 4, 3)[:, :3]
    assert np.array_equal(built.state.velocities, theirs.reshape(-1, 3))


def test_public_flexible_water_takes_its_files_coefficients(make_deck, shared_data):
    system = {"file": shared_data / "structures/lammps/rbmd-spc-100-bom.data"}
    built = build_system(make_deck("real", system, {"w": {"molecule": 1, "exclude": "1-3"}}))
    (water,) = built.topology.species
    bond, angle = (water.terms(kind)[0].parameters for kind in ("bond", "angle"))
    assert (water.count, bond["k"], angle["k"]) == (100, 540.634, 50)
    energy = bond["k"] * ((bond_lengths(built, water) - bond["r0"]) ** 2).sum()
    assert energy == pytest.approx(111.42239486)  # LAMMPS 22 Jul 2025's ebond
