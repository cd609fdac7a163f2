# Hong-Ou-Mandel interference: two photons meet on a balanced splitter and leave it together,
# so the coincidences dip as their delay passes through zero.
format: 1
name: hom-dip
description: The Hong-Ou-Mandel dip of an SPDC pair source

parameters:
  visibility: 0.95          # from the paper; read here as the depth of the dip
  delay: 0 fs
  delay_offset: 0 fs        # the delay at which the photons meet; fit it to a measured scan
  coherence_time: 200 fs    # assumed
  pair_rate: 50 kHz         # assumed
  efficiency: 0.6           # assumed
  dark_rate: 100 Hz         # assumed
  window: 2 ns              # assumed
  duration: 1 s

sources:
  - type: spdc
    name: source
    paths: [a, b]
    polarization: [H, H]
    pair_rate: pair_rate
    visibility: visibility
    coherence_time: coherence_time

optics:
  - {type: delay, name: delay, path: a, time: delay - delay_offset}
  - {type: bs, name: splitter, paths: [a, b], transmission: 0.5}

detectors:
  D0: {path: a, efficiency: efficiency, dark_rate: dark_rate}
  D1: {path: b, efficiency: efficiency, dark_rate: dark_rate}

counting:
  window: window
  duration: duration
  coincidences: [[D0, D1]]

sweep:
  delay: {from: -1 ps, to: 1 ps, points: 41}
