"""The mathematics of a model: necessary conditions, steady states, stability, statics, thresholds."""
