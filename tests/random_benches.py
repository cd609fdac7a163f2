"""Seeded random optical tables, with every kind of component and loss."""

import itertools

import numpy as np

import photonsim as ps


def random_optics(rng, paths, count, delays=False):
    def one():
        return str(rng.choice(paths))

    def several(size=2):
        return [str(path) for path in rng.choice(paths, size, replace=False)]

    def angle():
        return float(rng.uniform(-np.pi, np.pi))

    def share(low=0.0):
        return float(rng.uniform(low, 1))

    makers = [
        lambda: ps.HWP(one(), angle(), np.pi + 0.1 * angle()),
        lambda: ps.QWP(one(), angle()),
        lambda: ps.WavePlate(one(), angle(), angle()),
        lambda: ps.BS(several(), share()),
        lambda: ps.BS(several()),
        lambda: ps.PPBS(several(), transmission_h=share(), transmission_v=share()),
        lambda: ps.PBS(several(), extinction=float(rng.uniform(5, 500))),
        lambda: ps.BeamDisplacer(several(int(rng.integers(2, len(paths) + 1))), 0.1 * share()),
        lambda: ps.Polarizer(one(), angle(), float(rng.uniform(1.5, 5))),
        lambda: ps.Phase(one(), angle()),
        lambda: ps.Loss(one(), share(0.5)),
    ]
    optics = [makers[rng.integers(len(makers))]() for _ in range(count)]
    for _ in range(2 * delays):
        optics.insert(rng.integers(len(optics) + 1), ps.Delay(one(), float(rng.uniform(-2e-13, 2e-13))))
    # Every path is coupled to the next, so each is named and can get light.
    return optics + [ps.BS([a, b], share(0.3)) for a, b in itertools.pairwise(paths)]


def random_bench(rng, delays=False, **source_keys):
    """A pair source, 2 to 4 paths with a detector each, and every two-fold channel. The rate is 1 Hz."""
    paths = list("abcd"[: rng.integers(2, 5)])
    keys = {"pair_rate": 1.0, "visibility": float(rng.uniform()), "coherence_time": 2e-13, **source_keys}
    names = [f"D{index}" for index in range(len(paths))]
    return ps.Bench(
        name="random",
        sources=[
            ps.SPDC(paths[:2], polarization=[str(label) for label in rng.choice(list("HVDARL"), 2)], **keys)
        ],
        optics=random_optics(rng, paths, int(rng.integers(3, 14)), delays),
        detectors={
            name: ps.SPAD(path, float(rng.uniform(0.3, 1))) for name, path in zip(names, paths, strict=True)
        },
        counting=ps.Counting(
            coincidences=[[a, b] for index, a in enumerate(names) for b in names[index + 1 :]]
        ),
    )


def random_spectral_optics(rng, paths, count):
    """`random_optics` with delays, and with filters and birefringence for light near 810 nm among them."""

    def one():
        return str(rng.choice(paths))

    def near(spread):
        return float(810e-9 + rng.uniform(-spread, spread))

    optics = [ps.BS(paths[:2]), *random_optics(rng, paths, count, delays=True)]
    for part in (
        ps.Filter(one(), near(2e-9), float(rng.uniform(3e-9, 8e-9))),
        ps.Birefringent(one(), "quartz", float(rng.uniform(0, 4e-3)), float(rng.uniform(-2, 2))),
        ps.Delay(one(), float(rng.uniform(-2e-13, 2e-13)), polarization="V"),
        ps.Dichroic(paths[-2:], near(2e-9), "long", 20e-9),
        ps.Filter(one(), near(2e-9), 30e-9, "lorentzian"),
    ):
        optics.insert(rng.integers(len(optics)), part)
    return optics
