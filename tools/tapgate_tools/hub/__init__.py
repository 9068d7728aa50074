"""Keeps running doors up to date and collects their events, over any carrier."""
