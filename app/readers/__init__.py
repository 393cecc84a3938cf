"""This package turns the bytes of an upload into checked load or weather readings, without using the database."""
