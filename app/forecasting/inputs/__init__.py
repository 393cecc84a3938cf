"""Turns stored readings, weather and events into the Timeline, which is all that a model may see."""
