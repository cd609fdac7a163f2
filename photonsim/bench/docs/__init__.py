"""The keys of a setup, described for editors and for the manual."""
