"""A script's open boundary, its walls and its electrodes."""

from math import pi

import pytest

from essmd.inspection import energy_of_deck

START = """\
units real
atom_style charge
atom_modify map yes
boundary p p f
region box block 0 8 0 8 -7 7
create_box 2 box
lattice sc 2
region low block INF INF INF INF -6.1 -5.9 units box
region top block INF INF INF INF 5.9 6.1 units box
create_atoms 1 region low
create_atoms 1 region top
create_atoms 2 single 1 2 -2.5 units box
create_atoms 2 single 5 4 1 units box
mass * 20
set atom 33 charge 1
set atom 34 charge -1
pair_style lj/cut/coul/long 8
pair_coeff * * 0 1
kspace_style ewald/electrode 1e-9
kspace_modify slab 3
group low region low
group top region top
group ions type 2
fix move ions nve
"""
VOLTAGE = "fix e low electrode/conp -1 1.8 couple top 2 symm on\n"
CHARGE = "fix e low electrode/conq -0.3 1.8 couple top 0.3\n"
WALL = "fix w ions wall/lj93 zlo -5 2 2.5 6 zhi EDGE 1 5 9 units box\n"


@pytest.mark.parametrize(
    ("fixes", "potential", "charge"),
    [(VOLTAGE, -74.222097, 0.39075556), (CHARGE + WALL, -79.33733, 0.3)],
)
def test_the_energy_and_the_charge_are_lammpss(convert, fixes, potential, charge):
    """LAMMPS's, with the walls' energy counted."""
    exact = energy_of_deck(convert(f"{fixes}run 0", start=START).deck, 1)
    assert exact.potential == pytest.approx(potential, abs=2e-3)
    assert exact.values["charge.top"] == pytest.approx(charge, rel=1e-4)


def test_each_run_has_its_own_voltages(convert):
    done = convert(f"{VOLTAGE}run 1\nunfix e\nrun 2\n{VOLTAGE.replace('2', '5')}run 3", start=START)
    voltages = [dict(stage.voltage or {}) for stage in done.deck.stages]
    assert voltages == [{}, {"low": 0, "top": 0}, {"low": -1, "top": 5}]
    assert "the electrodes are at 0 V here" in done.said


def test_a_voltage_follows_its_variable_through_a_loop(convert):
    fix = "variable V equal v_i/2\nfix e low electrode/conp 0 1.8 couple top v_V symm on\n"
    deck = convert(f"variable i loop 2\n{fix}label a\nrun 1\nnext i\njump SELF a", start=START).deck
    assert deck.electrodes["top"].voltage == 0.5
    assert [stage.voltage for stage in deck.stages] == [None, {"low": 0, "top": 1}]


def test_a_ramp_of_voltage_and_each_version_s_keywords(convert):
    fix = "fix e low electrode/conp -1 eta 1.8 couple top v_up etypes on symm on etypes\n"
    lines = f"variable up equal ramp(2,4)\n{fix}run 1 start 0 stop 2\nrun 1 start 0 stop 2"
    deck = convert(lines, start=START).deck
    ends = [(dict(one.voltage)["top"], dict(one.final_voltage)["top"]) for one in deck.stages]
    assert (ends, deck.electrodes["low"].eta) == ([(2, 3), (3, 4)], 1.8)


def test_a_slab_s_tail_is_over_its_own_box(convert):
    lines = "pair_coeff * * 0.1 3\npair_modify tail yes\nrun 0"
    tail = 8 * pi * 34**2 / (8 * 8 * 14) * 0.1 * 3**3 * ((3 / 8) ** 9 / 9 - (3 / 8) ** 3 / 3)
    exact = energy_of_deck(convert(lines, start=START).deck, 1)
    assert exact.terms["tail"] == pytest.approx(tail)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("change_box all boundary f p f", "Keep two axes periodic"),
        ("fix w ions wall/lj126 xlo EDGE 1 1 2 pbc yes", "a wall across a periodic axis"),
        (f"run 1\n{WALL}", "a wall that acts in only some runs"),
        (f"{VOLTAGE}run 1\nfix_modify e tf 1 1.0 18.2", "no equal of fix_modify tf 1 1.0 18.2"),
        (VOLTAGE.replace("top", "ions"), "an electrode whose atoms move"),
        (VOLTAGE.replace("top", "all"), "its groups share atoms"),
    ],
)
def test_what_cannot_be_honoured_is_refused(convert, lines, message):
    done = convert(f"{lines}\nrun 1", start=START)
    assert done.deck is None and message in done.said
