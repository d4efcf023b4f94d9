"""One run: its options, its ledger and its result."""
