"""Rules are tried here on a fitted stock model, in a closed loop, and tuned to a target risk."""
