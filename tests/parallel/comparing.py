"""Holding a run on ranks to the same run in one process."""

import numpy as np

import essmd
from essmd.output.checkpoint import load_checkpoint


def machine(folder, name="checkpoint.npz"):
    return load_checkpoint(folder / name)["engine"]["machine"]


def assert_close(found, wanted, share, what):
    wanted = np.asarray(wanted)
    assert np.shape(found) == wanted.shape, what
    assert np.abs(found - wanted).max() <= share * max(np.abs(wanted).max(), 1e-3), what


def assert_same_run(folder, reference, share):
    found, wanted = machine(folder), machine(reference)
    assert_close(found["forces"], wanted["forces"], share, "forces")
    for name in ("positions", "velocities", "box"):
        assert_close(found["state"][name], wanted["state"][name], share, name)

    assert {path.name for path in folder.iterdir()} == {path.name for path in reference.iterdir()}
    ours, theirs = essmd.load(folder), essmd.load(reference)
    for name, column in theirs.log.items():
        if name != "stage":
            scale = theirs.log["kinetic"].max() if name.endswith("work") else 0
            assert_close(ours.log[name] + scale, column + scale, share, name)
    for path in (reference / "current.csv", reference / "stress.csv"):
        if path.exists():
            tables = (
                np.loadtxt(one, str, delimiter=",", skiprows=1, ndmin=2)[:, 3:].astype(float)
                for one in (folder / path.name, path)
            )
            assert_close(*tables, max(share, 1e-7), path.name)
    if any(reference.glob("trajectory.*")):
        for frame, their_frame in zip(ours.frames(), theirs.frames(), strict=True):
            assert frame.step == their_frame.step
            assert_close(frame.unwrapped, their_frame.unwrapped, max(share, 1e-5), "a frame")
    assert ours.summary["verdict"] == theirs.summary["verdict"]
