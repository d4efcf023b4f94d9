"""Finding routes of low reduced cost by labelling, for any route rule."""
