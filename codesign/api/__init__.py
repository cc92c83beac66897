"""The public verbs. Each writes files only where it is given ``out``."""
