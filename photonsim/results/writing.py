"""Writing counts.csv, summary.csv and result.nc, a box at a time."""

import itertools
import math
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from photonsim.common.files import atomic_file
from photonsim.common.folders import replacing
from photonsim.common.hdf5 import new_hdf5
from photonsim.common.text import csv_cell
from photonsim.results.fast_csv import count_rows, number_pieces, text_pieces
from photonsim.results.layout import FILES, PLOT, BoxResults, Plan
from photonsim.units.dimensions import BASE_UNITS

_BYTES_PER_LABEL = 48  # in HDF5, beside its text
_BYTES_PER_VARIABLE = 4096


def write_result(plan: Plan, computed_boxes: Iterable[BoxResults], folder: Path) -> None:
    """The boxes come in the order of their points. The files take their names only when all are whole."""
    import h5netcdf

    outdated = [PLOT] if (folder / "result.nc").exists() else []  # the picture of the run that is replaced
    with replacing(folder, outdated) as staging, ExitStack() as stack:
        counts_path, summary_path, netcdf_path = (staging / name for name in FILES)
        counts = _CountsFile(plan, stack.enter_context(atomic_file(counts_path)))
        summary = stack.enter_context(atomic_file(summary_path))
        netcdf = _NetcdfFile(plan, *stack.enter_context(new_hdf5(netcdf_path, h5netcdf.File)))
        pool = stack.enter_context(ThreadPoolExecutor(1))
        for index, computed in enumerate(computed_boxes):
            rows = pool.submit(counts.add, computed)
            columns = plan.summary_columns(computed.variables)
            if index == 0:
                summary.write(_header(columns))
            summary.write(number_pieces(np.stack(list(columns.values()), axis=-1), "\n").text.data)
            netcdf.add(computed)
            rows.result()


def units_of(plan: Plan, name: str) -> dict[str, str]:
    """The attributes of a variable."""
    if name in plan.dimensions:
        unit = BASE_UNITS.get(plan.dimensions[name], "")
    else:
        is_rate = name in ("rates", "accidentals") or name.startswith(
            ("mean_rate", "mean_acc", "coincidence_rate")
        )
        unit = "Hz" if is_rate else "s" * (name == "seconds")
    return {"units": unit} if unit else {}


def _header(names: Iterable[str]) -> bytes:
    return (",".join(map(csv_cell, names)) + "\n").encode()


class _CountsFile:
    def __init__(self, plan: Plan, file: BinaryIO) -> None:
        self.plan, self.file = plan, file
        within = {
            name: [
                f"{csv_cell(value) if isinstance(value, str) else format(value, '.15g')},"
                for value in values.tolist()
            ]
            for name, values in plan.point_coordinates().items()
        }
        self.channels = text_pieces(within.pop("channel"))
        extra = plan.projection_columns()
        for values in extra.values():
            within["project"] = [f"{a}{b:g}," for a, b in zip(within["project"], values, strict=True)]
        self.settings = text_pieces(["".join(cells) for cells in itertools.product(*within.values())])
        file.write(_header([*plan.bench.sweep, *within, *extra, "channel", "seconds", "counts"]))

    def add(self, computed: BoxResults) -> None:
        grid, variables = self.plan.grid, computed.variables
        counts = variables["counts"].reshape(-1, grid.settings_per_point, len(self.channels.edges) - 1)
        swept = np.array([variables[name].ravel() for name in self.plan.bench.sweep]).reshape(-1, len(counts))
        for rows in count_rows(
            number_pieces(swept.T), self.settings, self.channels, variables["seconds"], counts
        ):
            self.file.write(rows.data)


class _NetcdfFile:
    def __init__(self, plan: Plan, file: Any, reserve: Callable[[int], None]) -> None:
        import h5py

        self.plan, self.file, self.reserve = plan, file, reserve
        self.variables: dict[str, Any] = {}
        self.remarks: dict[str, None] = {}
        reserve(len(plan.attributes["setup"].encode()))
        file.attrs.update(plan.attributes)
        dependent = [name for name in plan.bench.sweep if name not in plan.sweep_dims]
        if dependent:
            file.attrs["coordinates"] = " ".join(dependent)
        for name, values in plan.coordinates().items():
            is_text = values.dtype.kind == "U"
            reserve(values.nbytes + values.size * _BYTES_PER_LABEL)
            variable = self._create(name, values.shape, h5py.string_dtype() if is_text else values.dtype)
            variable[:] = values.astype(object) if is_text else values

    def _create(self, name: str, shape: tuple[int, ...], dtype: Any) -> Any:
        self.reserve(_BYTES_PER_VARIABLE + 8 * math.prod(shape))
        dims = self.plan.dims(name)
        for dim, size in zip(dims, shape, strict=True):
            if dim not in self.file.dimensions:
                self.file.dimensions[dim] = size
        variable = self.file.create_variable(name, dims, dtype)
        variable.attrs.update(units_of(self.plan, name))
        return variable

    def add(self, computed: BoxResults) -> None:
        for name in computed.variables:
            shape, where, values = self.plan.placement(name, computed)
            if name not in self.variables:
                self.variables[name] = self._create(name, shape, float)
            self.variables[name][(*where, ...)] = values
        if not self.remarks.keys() >= set(computed.remarks):
            self.remarks.update(dict.fromkeys(computed.remarks))
            text = "\n".join(self.remarks)
            self.reserve(len(text.encode()))
            self.file.attrs["remarks"] = text
