"""A small polymer electrolyte in GROMACS's files: all-atom chains of CH₃(OCH₂CH₂)ₙOCH₃, and LiI."""

from itertools import combinations, product

import numpy as np

PARAMETERS = """
[ defaults ]
1 3 yes 0.5 0.5
[ atomtypes ]
C 12.011 0 A 0.35 0.276
O 15.999 0 A 0.29 0.586
H 1.008 0 A 0.25 0.126
LI 6.94 0 A 0.213 0.077
I 126.9 0 A 0.48 0.3
[ bondtypes ]
C C 1 0.153 224000
C O 1 0.141 268000
C H 1 0.109 285000
[ angletypes ]
C C O 1 109.5 418
C O C 1 109.5 502
H C H 1 107.8 276
H C C 1 110.7 314
H C O 1 109.5 293
[ dihedraltypes ]
X C C X 3 0.6 1.9 0 -2.5 0 0
X C O X 3 1.6 4.8 0 -6.4 0 0
[ moleculetype ]
LI 1
[ atoms ]
1 LI 1 LI LI 1 0.8
[ moleculetype ]
I 1
[ atoms ]
1 I 1 I I 1 -0.8
"""


def chain(units):
    """Its elements, their places in nm as a zigzag along x, and each one's bonded neighbours."""
    elements = list("C" + "OCC" * units + "OC")
    length = len(elements)
    places = [np.array([0.12 * n, 0.085 * (n % 2), 0]) for n in range(length)]
    bonded = [[m for m in (n - 1, n + 1) if 0 <= m < length] for n in range(length)]
    for n in (n for n in range(length) if elements[n] == "C"):
        outward = 1 if n % 2 else -1
        arms = [[0, 0.063 * outward, z] for z in (0.089, -0.089)]
        arms += [[0.089 * (1 if n else -1), -0.063 * outward, 0]] * (len(bonded[n]) == 1)
        for arm in arms:
            bonded[n].append(len(elements))
            bonded.append([n])
            elements.append("H")
            places.append(places[n] + arm)
    return elements, np.array(places), bonded


def write(folder, units=10):
    """Three chains and six ion pairs, in a box that is shorter than a chain. Returns the deck's
    [system]."""
    elements, places, bonded = chain(units)
    bonds = [(i, j) for i, own in enumerate(bonded) for j in own if i < j]
    angles = [(i, j, k) for j, own in enumerate(bonded) for i, k in combinations(own, 2)]
    dihedrals = [
        (i, j, k, m)
        for j, k in bonds
        for i, m in product(bonded[j], bonded[k])
        if i != k and m != j
    ]
    charges = [
        {"O": -0.4, "H": 0.03}.get(element)
        or sum({"O": 0.2, "H": -0.03, "C": 0}[elements[other]] for other in own)
        for element, own in zip(elements, bonded, strict=True)
    ]
    lines = [PARAMETERS, "[ moleculetype ]", "PEO 3", "[ atoms ]"]
    for n, (element, charge) in enumerate(zip(elements, charges, strict=True), 1):
        lines.append(f"{n} {element} 1 PEO {element} {n} {charge:.2f}")
    pairs = [(i, m) for i, _, _, m in dihedrals]
    for name, rows in {
        "bonds": bonds,
        "pairs": pairs,
        "angles": angles,
        "dihedrals": dihedrals,
    }.items():
        function = "3" if name == "dihedrals" else "1"
        lines += [f"[ {name} ]", *(" ".join([*map(str, np.add(row, 1)), function]) for row in rows)]
    lines += ["[ system ]", "PEO", "[ molecules ]", "PEO 3", "LI 6", "I 6", ""]
    (folder / "polyether.top").write_text("\n".join(lines))

    along = np.array([2, 1, 0]) / 5**0.5  # slanted, so that a chain passes its own image
    turn = np.array([along, [-along[1], along[0], 0], [0, 0, 1]])
    atoms = [
        ("PEO", element, place)
        for n in range(3)
        for element, place in zip(elements, places @ turn + [0.5 * n, 0, 0.7 * n], strict=True)
    ]
    atoms += [
        (name, name, [x + 0.11 * n, 0.33 * n, 0.35 + 0.7 * (n % 3)])
        for name, x in (("LI", 0.3), ("I", 1.27))
        for n in range(6)
    ]
    rows = [
        f"{1:5}{residue:<5}{name:>5}{n:5}" + "".join(f"{x:8.3f}" for x in place)
        for n, (residue, name, place) in enumerate(atoms, 1)
    ]
    (folder / "polyether.gro").write_text(
        "\n".join(["PEO", str(len(rows)), *rows, "2.1 2.1 2.1\n"])
    )
    return {"file": folder / "polyether.gro", "topology": folder / "polyether.top"}
