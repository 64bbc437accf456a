"""The steps of a run, by charge. Each declares what it reads and gives, and calls the rules in transforms."""
