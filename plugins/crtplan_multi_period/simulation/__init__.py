"""Drawing and analysing the trials that the core's model of one size does not cover. It knows nothing of specs."""
