"""Posterior predictions, their scores, and backtests."""
