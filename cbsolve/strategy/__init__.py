"""What to solve next, and what to make of it all: one loop, tables of rules, one verdict."""
