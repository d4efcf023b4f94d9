"""Each problem's compact formulations."""
