"""From an `Emission` to the rates that real detectors and a counter show. See docs/rate-model.md."""
