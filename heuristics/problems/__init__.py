"""Each problem's rule, its loading and its paper's method."""
