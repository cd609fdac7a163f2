"""Reading and writing counts and result files."""
