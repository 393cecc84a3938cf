"""What every request passes before its route: the request log, the key check, the rate limit and the answer cache."""
