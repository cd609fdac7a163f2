"""The questions that users ask, a folder for each."""
