"""How good one solve is: its errors, its optimality gap, and what its samples may have missed."""
