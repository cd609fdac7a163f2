"""The drawing of a bench, with each photon's polarization and power behind each part."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from photonsim.plots.drawing.model import Look
from photonsim.plots.drawing.painting import draw_with
from photonsim.studies.simulation.beams import Beam, Beams, show_power

_MOST_PHOTONS = 3  # at one place


def draw_beams(beams: Beams) -> Figure:
    places: dict[tuple[int, str], list[Beam]] = {}
    for beam in beams:
        places.setdefault((beam.index, beam.path), []).append(beam)
    are_named = any(len(here) > 1 for here in places.values())
    sources = len(beams.bench.sources)  # the path's name stands there already
    notes = {place: _lines(here, are_named and place[0] >= sources) for place, here in places.items()}
    key = "blue: " + "photon, " * are_named + "power, polarization"
    return draw_with(beams.bench, Look(notes=notes, notes_key=key, angles=beams._angles))


def _lines(here: Sequence[Beam], are_named: bool) -> list[str]:
    if len(here) > _MOST_PHOTONS:
        return [f"{len(here)} photons,", f"{sum(beam.power for beam in here):.3g} in all"]
    lines = []
    for beam in here:
        words = (
            beam.polarization.replace("linear ", "").replace("elliptical ", "").replace("polarized", "pol.")
        )
        power = f"{beam.photon[:12]}: " * are_named + show_power(float(f"{beam.power:.3g}"))
        lines += [f"{power} {words}"] if len(words) <= 6 else [power, words]
    return lines
