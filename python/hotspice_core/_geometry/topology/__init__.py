"""Which magnets are neighbours, and at which vertices they meet."""
