"""How well the data of a least-squares fit determine its parameters."""
