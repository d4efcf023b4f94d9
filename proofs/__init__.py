"""Bounds and proofs. They see a run only as a `Ledger`."""
