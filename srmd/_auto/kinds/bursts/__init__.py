"""Bursts of one rhythm, such as sleep spindles. Being alike, they stand out sooner than tracks."""
