"""Components, sources and detectors as small frozen types, and their matrices."""
