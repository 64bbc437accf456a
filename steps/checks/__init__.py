"""The steps that check inputs, scenarios and results, and report what they find."""
