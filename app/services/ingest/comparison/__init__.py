"""Compares an upload of load with what is known, whatever its header said. Others use `warnings.unlike_history`."""
