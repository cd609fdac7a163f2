description: An unbalanced Mach–Zehnder interferometer. At phase 0, what the arms share leaves by the second path.
paths: [short]
optional_paths: [long]
parameters: {delay: 0 ns, phase: 0 deg, transmission: 0.5}
optics:
  - {type: bs, name: split, paths: [short, long], transmission: transmission}
  - {type: delay, name: delay, path: long, time: delay}
  - {type: phase, name: phase, path: long, phase: phase}
  - {type: bs, name: join, paths: [short, long], transmission: transmission}
