# Hong-Ou-Mandel interference of heralded photons from two pulsed sources. At low brightness the depth of
# the four-fold dip is the purity of the photons, 1/K for K Schmidt modes, times their overlap.
format: 1
name: hom-fourfold
description: Four-fold HOM interference of two pulsed pair sources

parameters:           # all assumed
  delay: 0 fs
  mean_pairs: 0.01    # in a pulse, from each source
  repetition_rate: 80 MHz
  schmidt_modes: 1
  visibility: 1
  coherence_time: 1 ps
  efficiency: 0.3     # of each detector, with its coupling
  dark_rate: 100 Hz
  window: 2 ns
  duration: 10 s

sources:
  - &source
    type: spdc
    name: first
    paths: [herald1, a]
    pair_rate: mean_pairs * repetition_rate
    repetition_rate: repetition_rate
    schmidt_modes: schmidt_modes
    visibility: visibility
    coherence_time: coherence_time
  - {<<: *source, name: second, paths: [b, herald2]}

optics:
  - {type: delay, name: delay, path: a, time: delay}
  - {type: bs, name: splitter, paths: [a, b]}

detectors:
  H1: {path: herald1, efficiency: efficiency, dark_rate: dark_rate}
  A: {path: a, efficiency: efficiency, dark_rate: dark_rate}
  B: {path: b, efficiency: efficiency, dark_rate: dark_rate}
  H2: {path: herald2, efficiency: efficiency, dark_rate: dark_rate}

counting:
  window: window
  duration: duration
  coincidences: [[H1, A, B, H2]]

sweep:
  delay: {from: -4 ps, to: 4 ps, points: 33}
