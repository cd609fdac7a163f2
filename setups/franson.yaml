name: franson
description: >
  Franson interference. Each photon of a CW pair passes its own unbalanced interferometer. Neither shows fringes
  alone, but the coincidences are (pair_rate/8)·(1 + cos(phase_a + phase_b)). All values are assumed.

parameters:
  phase_a: 0 deg
  phase_b: 0 deg
  arm: 3 ns                    # the long arm minus the short one
  mismatch: 0 fs               # between the two interferometers
  window: 1 ns                 # above 2·arm it also counts short-long events, and the visibility halves
  pair_rate: 16 kHz
  pump_coherence_time: 100 us

sources:
  - {type: spdc, name: source, paths: [a, b], pair_rate: pair_rate, wavelength: 810 nm, coherence_time: 200 fs,
     pump_coherence_time: pump_coherence_time}

optics:
  - {block: interferometer, name: alice, path: a, delay: arm, phase: phase_a}
  - {block: interferometer, name: bob, path: b, delay: arm + mismatch, phase: phase_b}

detectors:
  A: {path: a}
  B: {path: b}

counting:
  window: window
  coincidences: [[A, B]]

sweep:
  phase_a: 0deg:360deg:25
