description: A quarter-wave plate, a half-wave plate and a PBS.
paths: [transmitted]
optional_paths: [reflected]
parameters: {hwp: 0 deg, qwp: 0 deg, extinction: inf}
optics:
  - {type: qwp, name: qwp, path: transmitted, angle: qwp}
  - {type: hwp, name: hwp, path: transmitted, angle: hwp}
  - {type: pbs, name: pbs, paths: [transmitted, reflected], extinction: extinction}
