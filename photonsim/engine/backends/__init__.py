"""Back ends built on other libraries."""
