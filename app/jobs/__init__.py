"""Background work: what is due, a job's life from queueing to its end, what each kind does, and who runs it."""
