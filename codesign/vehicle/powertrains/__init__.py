"""The kinds of powertrain. Each says what it can pull, tabulates its options, and plans its SOC."""
