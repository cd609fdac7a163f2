# A four-photon GHZ state: a polarizing splitter fuses two entangled pairs, in half of all cases.
# For a photon overlap q and faint pairs, the fidelity is (1 + q) / 2.
format: 1
name: ghz
description: Four-photon GHZ state from two entangled pairs

parameters:           # all assumed
  visibility: 0.9     # the overlap of photons from the two sources
  mean_pairs: 0.01    # in a pulse, from each source
  repetition_rate: 80 MHz
  efficiency: 0.5
  duration: 10 s

sources:
  - &source {type: entangled, name: first, paths: [a, b], state: phi+, visibility: visibility,
             pair_rate: mean_pairs * repetition_rate, repetition_rate: repetition_rate}
  - {<<: *source, name: second, paths: [c, d], state: phi-}   # the sign makes up for two reflections

optics:
  - {type: pbs, name: fusion, paths: [b, c]}
  - {block: analyser, path: a, hwp: project_hwp_1, qwp: project_qwp_1}
  - {block: analyser, path: b, hwp: project_hwp_2, qwp: project_qwp_2}
  - {block: analyser, path: c, hwp: project_hwp_3, qwp: project_qwp_3}
  - {block: analyser, path: d, hwp: project_hwp_4, qwp: project_qwp_4}

detectors:
  A: {path: a, efficiency: efficiency}
  B: {path: b, efficiency: efficiency}
  C: {path: c, efficiency: efficiency}
  D: {path: d, efficiency: efficiency}

counting: {duration: duration, coincidences: [[A, B, C, D]]}
tomography: {kind: state, qubits: 4, target: GHZ, resamples: 50}
ideal: {visibility: 1}
