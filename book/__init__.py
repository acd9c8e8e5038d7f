"""The book's prose pages, and the helpers that build it."""
