"""The active-learning loop that `ak-mcs` and `apcb-mcs` share."""
