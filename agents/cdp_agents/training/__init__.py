"""Trainers, and the run folder that they share."""
