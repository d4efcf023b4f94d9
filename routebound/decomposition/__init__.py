"""The method `decompose`: parts of a plan are solved as small instances and put back."""
