description: A half-wave and a quarter-wave plate, which turn H into any polarization.
paths: [beam]
parameters: {hwp: 0 deg, qwp: 0 deg}
optics:
  - {type: hwp, name: hwp, path: beam, angle: hwp}
  - {type: qwp, name: qwp, path: beam, angle: qwp}
