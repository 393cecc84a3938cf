"""Finds the hours of load that a meter or a feed got wrong, and corrects or flags them."""
