"""Made-up yards, and sweeps over variants of a yard."""
