"""The joint spectrum of each pair source, with and without its filters."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from photonsim.common.aliases import Reals
from photonsim.optics.frequencies import wavelength_of
from photonsim.plots.style import BLUE, GREY, ORANGE, PAGE, new_figure, plain, space_ticks, styled
from photonsim.studies.source.summary import PairLight, SourceSummary

_PIXELS = 301


@styled()
def draw_sources(sources: Sequence[SourceSummary]) -> Figure:
    """For each source: the two photons' spectra, and under a pulsed pump the maps of |f(ω₁, ω₂)|²."""
    heights = [4.8 if source.spectrum.pump_width else 2.4 for source in sources]
    figure = new_figure(PAGE, sum(heights))
    panels = figure.subfigures(len(sources), 1, squeeze=False, height_ratios=heights)[:, 0]
    for source, panel in zip(sources, panels, strict=True):
        pulsed = bool(source.spectrum.pump_width)
        panel.suptitle(f"{plain(source.name)}, {'pulsed' if pulsed else 'CW'} pump")
        grid = panel.add_gridspec(1 + pulsed, 2, height_ratios=[1.5, 1][1 - pulsed :])
        for photon in (0, 1):
            _draw_line(panel.add_subplot(grid[-1, photon]), source, photon)
        if pulsed:
            _draw_map(
                panel.add_subplot(grid[0, 0] if source.filtered else grid[0, :]), source, source.emitted
            )
        if pulsed and source.filtered:
            _draw_map(panel.add_subplot(grid[0, 1]), source, source.filtered)
    return figure


def _nanometres(omega: Reals) -> Reals:
    return wavelength_of(omega) * 1e9


def _label(source: SourceSummary, photon: int) -> str:
    return f"photon {photon + 1}, in {plain(source.paths[photon], 20)} (nm)"


def _shown_band(source: SourceSummary, photon: int) -> Reals:
    ends = [light.lines[photon].omega[[0, -1]] for light in (source.emitted, source.filtered) if light]
    return np.linspace(np.min(ends), np.max(ends), _PIXELS)


def _draw_line(axes: Axes, source: SourceSummary, photon: int) -> None:
    line = source.emitted.lines[photon]
    peak = line.density.max()
    axes.plot(_nanometres(line.omega), line.density / peak, color=BLUE, label="emitted")
    if source.filtered:
        line = source.filtered.lines[photon]
        omega = np.union1d(_shown_band(source, photon), line.omega)
        passed = source.filters[photon].transmission(omega)
        axes.plot(_nanometres(omega), passed, color=GREY, linestyle="--", linewidth=0.8, label="its filters")
        axes.fill_between(_nanometres(line.omega), line.density / peak, color=ORANGE, label="both pass")
        axes.legend(loc="upper center", ncols=3, columnspacing=1, handlelength=1.4)
    axes.set(xlabel=_label(source, photon), ylabel="relative intensity", ylim=(0, 1.3), yticks=[0, 0.5, 1])
    space_ticks(axes)


def _draw_map(axes: Axes, source: SourceSummary, light: PairLight) -> None:
    first, second = (_shown_band(source, photon) for photon in (0, 1))
    if light is not source.emitted:  # narrow filters get a closer view
        first, second = (
            _closer(omega, line.omega) for omega, line in zip((first, second), light.lines, strict=True)
        )
    power = np.abs(source.spectrum.amplitude(first[:, None], second)) ** 2
    if light is not source.emitted:
        power = power * np.outer(
            source.filters[0].transmission(first), source.filters[1].transmission(second)
        )
    mesh = axes.pcolormesh(
        _nanometres(first),
        _nanometres(second),
        power.T / power.max(),
        cmap="magma",
        norm=PowerNorm(0.5, 0, 1),
        rasterized=True,
    )
    title = "Emitted" if light is source.emitted else "Behind the filters"
    title += "" if light.purity is None else f": purity {light.purity:.3f}"
    axes.set(xlabel=_label(source, 0), ylabel=_label(source, 1), title=title, box_aspect=1)
    axes.figure.colorbar(mesh, cax=axes.inset_axes((1.04, 0, 0.05, 1)), label="relative intensity")
    axes.locator_params(nbins=4)


def _closer(whole: Reals, part: Reals) -> Reals:
    return np.linspace(part[0], part[-1], _PIXELS) if np.ptp(part) < np.ptp(whole) / 4 else whole
