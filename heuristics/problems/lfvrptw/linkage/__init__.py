"""The linkage approach of Brandstätter (2019), sections 3.1 and 4."""
