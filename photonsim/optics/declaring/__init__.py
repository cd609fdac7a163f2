"""How a part, or any other section of a setup, declares and checks its keys."""
