name: time-bin
description: >
  A time-bin qubit. One unbalanced interferometer puts a heralded photon in an early and a late bin, and a second
  one measures it. The photon arrives in three peaks, of which the middle one has the fringes
  (pair_rate/8)·(1 + cos(phase − analyser_phase)). All values are assumed.

parameters:
  phase: 0 deg
  analyser_phase: 0 deg
  arm: 3 ns                    # the time between the bins
  peak: 1                      # the one in the window: 0 is early-early, 1 the middle, and 2 late-late
  pair_rate: 16 kHz

sources:
  - {type: spdc, name: source, paths: [a, herald], pair_rate: pair_rate, wavelength: 810 nm, coherence_time: 200 fs}

optics:
  - {block: interferometer, name: prepare, path: a, delay: arm, phase: phase}
  - {block: interferometer, name: measure, path: a, delay: arm, phase: analyser_phase}

detectors:
  A: {path: a, time_offset: peak * arm}
  H: {path: herald}

counting:
  window: 1 ns
  coincidences: [[A, H]]

sweep:
  phase: 0deg:360deg:25
