format: 1
name: stored
description: A heralded qubit, with most kinds of key
parameters:
  turn: 10 deg
  sign: 1
requires:
  - {that: turn <= pi / 4, because: It is an example.}
sources:
  - {type: spdc, paths: [a, h], polarization: [H, V], pair_rate: 5 kHz, repetition_rate: 80 MHz, schmidt_modes: 2}
optics:
  - {type: hwp, name: plate, group: state, path: a, angle: sign * turn, retardance: {mean: 180 deg, sigma: 2 deg}}
  - {type: qwp, path: a, angle: project_qwp}
  - {type: hwp, path: a, angle: project_hwp}
  - {type: pbs, paths: [a, b], extinction: 500}
  - {type: dump, path: b}
detectors:
  A: {path: a, efficiency: 60 %, dark_rate: 50 Hz}
  H: {path: h}
counting: {window: 2 ns, duration: 100 ms, coincidences: [[H, A]]}
tomography:
  kind: state
  target: {real: [[cos(2 * turn), sin(2 * sign * turn)]]}
  resamples: 20
analysis:
  quantities: {heralding: rate(H-A) / rate(H)}
average_over: {sign: [1, -1]}
sweep:
  turn: {from: 0 deg, to: 30 deg, points: 2}
builds: 2
