"""The age-structured stock model: its file, dynamics, likelihood and fit."""
