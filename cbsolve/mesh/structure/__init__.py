"""The arcs, jumps and touches that a solution shows, and the knots that go with them."""
