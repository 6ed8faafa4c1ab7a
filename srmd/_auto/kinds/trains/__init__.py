"""Trains: short pulses of like shape at their own times, such as impacts and heartbeats."""
