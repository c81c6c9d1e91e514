"""Submissions to a forecast hub of the hubverse (https://hubverse.io)."""
