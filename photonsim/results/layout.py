"""What a run produces: which variables, over which axes."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from photonsim.bench.bench import Bench
from photonsim.bench.figure_settings import truth_table_labels
from photonsim.bench.plates import projection_efficiencies
from photonsim.bench.result_names import TRUTH_TABLE, depends_on_sweep, is_free
from photonsim.bench.sweep.grid import Box, Grid
from photonsim.common.records import record
from photonsim.units.dimensions import Dimension
from photonsim.version import __version__

RESULT_FORMAT = 1
FILES = ("counts.csv", "summary.csv", "result.nc")
PLOT = "plot.png"  # the commands add it

_PER_CHANNEL = {
    "mean_rate": "rate_{}",
    "mean_rate_error": "rate_{}_error",
    "mean_rate_spread": "rate_{}_spread",
    "mean_accidentals": "accidentals_{}",
}
_MATRICES = ("choi_real", "choi_imag", "density_real", "density_imag")
_MATRIX_ERRORS = tuple(f"{name}_error" for name in _MATRICES)
_PER_SETTING = ("counts", "rates", "accidentals", "seconds")


@record
class BoxResults:
    """The results for one box of a sweep. The first axes of each variable are the box's."""

    box: Box
    variables: dict[str, NDArray[np.float64]]
    remarks: tuple[str, ...] = ()


@record
class Plan:
    """All that decides the numbers of a run."""

    bench: Bench
    seed: int
    exact: bool
    backend: str
    resamples: int

    @cached_property
    def grid(self) -> Grid:
        return Grid(self.bench)

    @cached_property
    def attributes(self) -> dict[str, Any]:
        return {
            "format_version": RESULT_FORMAT,
            "photonsim_version": __version__,
            "setup": self.bench.to_yaml(),
            "seed": self.seed,
            "exact": int(self.exact),
            "backend": self.backend,
            "resamples": self.resamples,
        }

    @cached_property
    def sweep_dims(self) -> tuple[str, ...]:
        return tuple(
            f"{name}_index" if depends_on_sweep(self.bench, name) else name for name in self.bench.sweep
        )

    @cached_property
    def dimensions(self) -> dict[str, Dimension]:
        """Of the swept parameters and the cases."""
        found = {**self.grid.coordinates(next(self.grid.boxes(1))), **self.grid.case_values()}
        return {name: quantity.dimension for name, quantity in found.items()}

    def point_coordinates(self) -> dict[str, NDArray[Any]]:
        """The labels of the axes within a point."""
        grid = self.grid
        return {
            **({"build": np.arange(grid.builds)} if grid.builds else {}),
            **{name: quantity.value for name, quantity in grid.case_values().items()},
            **{stage: np.array(labels) for stage, labels in grid.labels.items()},
            "channel": np.array([channel.label for channel in self.bench.channels]),
        }

    def projection_columns(self) -> dict[str, NDArray[np.float64]]:
        """What counts.csv must say about each projection, so that it reconstructs without its setup."""
        if not self.bench.tomography or not is_free(self.bench, "relative_efficiency"):
            return {}
        efficiencies = projection_efficiencies(self.bench)
        return {"relative_efficiency": efficiencies} if np.ptp(efficiencies) else {}

    def coordinates(self) -> dict[str, NDArray[Any]]:
        """The labels of all axes but the swept ones."""
        table = self.bench.analysis.truth_table
        labels = truth_table_labels(self.bench, table) if table else {}
        return self.point_coordinates() | {name: np.array(values) for name, values in labels.items()}

    def dims(self, name: str) -> tuple[str, ...]:
        within = tuple(self.grid.sizes)[len(self.sweep_dims) :]
        if name in (*self.sweep_dims, *within, "channel"):
            return (name,)
        if name in _PER_SETTING:
            return (*self.sweep_dims, *within, *(("channel",) if name != "seconds" else ()))
        if self.bench.analysis.truth_table and name in (*TRUTH_TABLE, "input", "output"):
            return (*self.sweep_dims, "input", "output") if name in TRUTH_TABLE else (name,)
        if name in _MATRICES or (name in _MATRIX_ERRORS and is_free(self.bench, name)):
            kept = (axis for axis in within if axis == "build" or axis in self.bench.average_over)
            return (*self.sweep_dims, *kept, "row", "column")
        return (*self.sweep_dims, *(("channel",) if name in _PER_CHANNEL else ()))

    def placement(self, name: str, computed: BoxResults) -> tuple[tuple[int, ...], Box, NDArray[np.float64]]:
        """A variable's shape over the whole sweep, and where in that the box's values go."""
        values = computed.variables[name]
        if name not in self.sweep_dims:
            return (*self.grid.sweep_shape, *values.shape[len(computed.box) :]), computed.box, values
        axis = self.sweep_dims.index(name)
        line = tuple(slice(None) if other == axis else 0 for other in range(values.ndim))
        return (self.grid.sweep_shape[axis],), (computed.box[axis],), values[line]

    def in_summary(self, name: str) -> bool:
        return (
            name in self.bench.sweep
            or name in _PER_CHANNEL
            or (self.dims(name) == self.sweep_dims and name != "seconds")
        )

    def summary_columns(self, variables: dict[str, NDArray[np.float64]]) -> dict[str, NDArray[np.float64]]:
        """The columns of summary.csv, from variables whose first axes are the sweep's."""
        columns = {
            name: values.ravel()
            for name, values in variables.items()
            if self.in_summary(name) and name not in _PER_CHANNEL
        }
        for index, channel in enumerate(self.bench.channels):
            for name, column in _PER_CHANNEL.items():
                if name in variables and (name != "mean_accidentals" or channel.has_accidentals):
                    columns[column.format(channel.label)] = variables[name][..., index].ravel()
        if is_free(self.bench, "unbiased_fidelity"):  # last, for scripts that read columns by position
            for name in [name for name in columns if name.startswith("unbiased_fidelity")]:
                columns[name] = columns.pop(name)
        return columns
