"""What a formulation is, and the models and blocks that problems share."""
