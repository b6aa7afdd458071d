"""How a set's normal turns as its boundary point moves, for the derivatives of solutions."""
