"""Rewritings of a problem into one that the transcription can take. What they add has a hidden name."""
