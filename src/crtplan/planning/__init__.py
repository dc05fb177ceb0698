"""plan(): solving, rounding, ranges, simulation, sensitivity, scenarios and warnings."""
