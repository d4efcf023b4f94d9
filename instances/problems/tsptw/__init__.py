"""One vehicle with hard windows, which pays for distance and for its time away."""
