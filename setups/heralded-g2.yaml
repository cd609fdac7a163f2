# The second-order correlation of a heralded photon, from a splitter and two detectors. For mu pairs a
# pulse in K Schmidt modes and a herald efficiency eta, the textbook gives, for small mu,
# g2 = 2 mu (1 + 1/K) (1 - eta/2).
format: 1
name: heralded-g2
description: Heralded g2(0) of a pulsed pair source, against its brightness

parameters:           # all assumed
  mean_pairs: 0.01    # in a pulse
  repetition_rate: 80 MHz
  schmidt_modes: 1
  efficiency: 0.3     # of each detector, with its coupling
  dark_rate: 100 Hz
  window: 2 ns
  duration: 10 s

sources:
  - type: spdc
    name: source
    paths: [herald, signal]
    pair_rate: mean_pairs * repetition_rate
    repetition_rate: repetition_rate
    schmidt_modes: schmidt_modes

optics:
  - {type: bs, name: splitter, paths: [signal, reflected]}

detectors:
  H: {path: herald, efficiency: efficiency, dark_rate: dark_rate}
  A: {path: signal, efficiency: efficiency, dark_rate: dark_rate}
  B: {path: reflected, efficiency: efficiency, dark_rate: dark_rate}

counting:
  window: window
  duration: duration
  coincidences: [[H, A], [H, B], [H, A, B]]

analysis:
  quantities:
    g2: rate(H-A-B) * rate(H) / (rate(H-A) * rate(H-B))

sweep:
  mean_pairs: {from: 0.001, to: 0.1, points: 11, spacing: log}
