"""The bytes of an upload, turned into readings."""
