"""Time-dependent routing on a multigraph (Setak et al. 2015)."""
