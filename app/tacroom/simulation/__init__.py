"""Closed-loop trials of rules on a fitted stock model: projection, statistics, tuning and envelopes."""
