"""What a problem and a solution are, apart from how they are read, solved or shown."""
