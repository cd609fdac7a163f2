"""The best values of a setup's parameters, subject to conditions."""
