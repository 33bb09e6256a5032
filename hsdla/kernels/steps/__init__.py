"""Steps that several variants share."""
