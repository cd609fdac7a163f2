"""Reading other people's tables of counts, and their matrices."""
