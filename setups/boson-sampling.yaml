# Four photons in a random network of eight paths. For identical photons, a pattern of four clicks has the
# probability |perm U|^2, where U holds the rows of the detectors that click and the columns of the sources.
format: 1
name: boson-sampling
description: All patterns of four photons in a random network of eight paths

parameters:           # all assumed
  visibility: 0.95
  brightness: 0.3
  g2: 0.01
  efficiency: 0.8
  clock_rate: 80 MHz
  duration: 1 s

sources:
  - {type: single_photon, path: p1, repetition_rate: clock_rate, brightness: brightness, visibility: visibility, g2: g2}
  - {type: single_photon, path: p2, repetition_rate: clock_rate, brightness: brightness, visibility: visibility, g2: g2}
  - {type: single_photon, path: p3, repetition_rate: clock_rate, brightness: brightness, visibility: visibility, g2: g2}
  - {type: single_photon, path: p4, repetition_rate: clock_rate, brightness: brightness, visibility: visibility, g2: g2}

optics:
  - {type: unitary, name: network, paths: [p1, p2, p3, p4, p5, p6, p7, p8], matrix: random, seed: 1}

detectors:
  D1: {path: p1, efficiency: efficiency}
  D2: {path: p2, efficiency: efficiency}
  D3: {path: p3, efficiency: efficiency}
  D4: {path: p4, efficiency: efficiency}
  D5: {path: p5, efficiency: efficiency}
  D6: {path: p6, efficiency: efficiency}
  D7: {path: p7, efficiency: efficiency}
  D8: {path: p8, efficiency: efficiency}

counting: {patterns: 4, duration: duration}
