"""How code is compiled, and the compiled parts that both the heuristics and the proofs use."""
