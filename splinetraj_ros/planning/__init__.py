"""Missions, limits, flatness, replanning and obstacles."""
