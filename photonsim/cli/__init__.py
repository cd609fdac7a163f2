"""Arguments in, library call, table out."""
