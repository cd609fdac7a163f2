description: A CZ gate of three partially polarizing splitters, which works in one coincidence of nine.
paths: [control, target]
parameters: {transmission_h: 1, transmission_v: 1/3, balance: 1/3}
optics:
  - {type: ppbs, name: central, paths: [control, target], transmission_h: transmission_h, transmission_v: transmission_v}
  - {type: ppbs, name: balance1, paths: [control, waste1], transmission_h: balance}
  - {type: ppbs, name: balance2, paths: [target, waste2], transmission_h: balance}
  - {type: dump, path: waste1}
  - {type: dump, path: waste2}
