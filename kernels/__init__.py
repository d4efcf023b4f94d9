"""What all compiled code is made of."""
