"""Methods from the literature, one a file, and what they share. docs/methods.md cites their papers."""
