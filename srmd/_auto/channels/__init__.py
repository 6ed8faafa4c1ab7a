"""Many channels at once: sources are sought in beams, and fitted to all channels. See docs/channels.md."""
