import numpy as np
import pytest

from photonsim.bench.load import loads
from photonsim.common.errors import PhotonsimError, PhotonsimWarning
from photonsim.studies.fitting.fit import fit

# Two H photons, each analysed behind a plate. B's reflected port has its own efficiency.
SETUP = """
parameters: {angle: 0 deg, tilt: 10 deg, rate: 1 kHz, eta: 0.9}
sources: [{type: spdc, paths: [a, b], pair_rate: rate}]
optics:
  - {type: hwp, path: a, angle: angle}
  - {type: hwp, path: b, angle: tilt}
  - {type: pbs, paths: [a, a2]}
  - {type: pbs, paths: [b, b2]}
detectors: {AT: {path: a}, AR: {path: a2}, BT: {path: b}, BR: {path: b2, efficiency: eta}}
counting: {window: 0 ns, coincidences: [[AT, BT], [AT, BR], [AR, BT], [AR, BR]]}
sweep: {angle: {from: 0 deg, to: 40 deg, points: 5}}
"""
CHANNELS = ["AT-BT", "AT-BR", "AR-BT", "AR-BR"]
SHUFFLED = SETUP.replace("[AT, BR], [AR, BT], [AR, BR]", "[AR, BR], [AT, BR], [AR, BT]")


@pytest.fixture
def scan(tmp_path):
    def write(headings):
        """Malus's law for 8000 pairs, a tilt of 15° and an efficiency of 0.5: four ports, then singles."""
        rows = []
        for angle in range(5, 45, 5):
            share = np.cos(np.radians(2 * angle)) ** 2
            a, b = np.array([share, 1 - share]), np.array([0.75, 0.25 * 0.5])
            counts = np.rint(8000 * np.concatenate([np.outer(a, b).ravel(), a, b])).astype(int)
            rows.append(",".join(map(str, [angle, 1, *counts[: headings.count(",") + 1]])))
        (tmp_path / "scan.csv").write_text("\n".join([f"angle (deg),seconds,{headings}", *rows]))
        return tmp_path / "scan.csv"

    return write


@pytest.mark.parametrize(
    ("headings", "columns"), [("N++,N+-,N-+,N--", {}), ("c13,c14,c23,c24", {"ports": "c13,c14,c23,c24"})]
)
def test_ports_are_the_channels_in_order(scan, headings, columns):
    options = {"fixed": {"eta": 0.5}, "columns": columns}
    with pytest.warns(PhotonsimWarning, match="as the channels AT-BT, AT-BR, AR-BT, AR-BR.*assumed"):
        assumed = fit(
            loads(SETUP), scan(headings), "rate", **options | {"fixed": {"eta": 0.5, "tilt": "15 deg"}}
        )
    told = fit(loads(SHUFFLED), scan(headings), ["rate", "tilt"], channels=CHANNELS, **options)
    assert (assumed["rate"].value, told["rate"].value) == pytest.approx((8000, 8000), abs=1)
    assert np.degrees(told["tilt"].value) == pytest.approx(15, abs=0.01) and told.degrees_of_freedom == 30


def test_each_port_has_its_singles(scan):
    with pytest.warns(PhotonsimWarning, match="assumed"):
        found = fit(loads(SETUP), scan("TT,TR,RT,RR,s1T,s1R,s2T,s2R"), ["rate", "tilt", "eta"])
    assert found["eta"].value == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize(
    ("setup", "channels", "message"),
    [
        (SHUFFLED, [], "do not match the channels AT-BT, AR-BR.*\n.*--channel for each"),
        (SETUP, CHANNELS[:1], "do not match"),
        (SETUP.replace(", [AT, BR], [AR, BT], [AR, BR]", ""), [], "1 coincidence channel.*\n.*counts=TT"),
    ],
    ids=range(3),
)
def test_channels_that_are_not_those_of_the_ports_are_a_question(scan, setup, channels, message):
    with pytest.raises(PhotonsimError, match=message):
        fit(loads(setup), scan("TT,TR,RT,RR"), "rate", channels=channels)
