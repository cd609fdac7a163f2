# The gate of `cnot` behind a CW type-II source at 810 nm, as in the paper. No visibility is given: the photons'
# overlap follows from the crystal, the filters and two small misalignments. All other values are assumed.
format: 1
name: cnot-filtered
description: The PPBS gate with a type-II source, against the width of its filters
extends: cnot

parameters:
  visibility: 1             # a further overlap, on top of the spectra
  filter_width: 3 nm
  walk_off: 40 fs           # what is left of the crystal's delay between the two photons
  detuning: 0 nm            # between the photons' centres, as from a tilt of the crystal
  pair_rate: 50 kHz         # before the filters

sources:
  source:
    pump_wavelength: 405 nm
    wavelength: 810 nm - detuning / 2     # of the first photon
    crystal: {material: BBO, length: 2 mm, axes: eoe, span: 80 nm}

optics:
  walk_off: {type: delay, before: prepare_hwp_1, group: source, path: target, time: walk_off}
  filter_1: {type: filter, before: prepare_hwp_1, group: source, path: control, wavelength: 810 nm, bandwidth: filter_width}
  filter_2: {type: filter, before: prepare_hwp_1, group: source, path: target, wavelength: 810 nm, bandwidth: filter_width}

ideal: {walk_off: 0 fs, detuning: 0 nm}
