"""Splits sparse semidefinite matrices into their connected parts, and those into cliques.

Off its diagonal, an entry is *zero* if its row is empty, and *free* if its row holds a variable
that has no cost, no bound and no other entry. Where the other entries form a chordal graph,

- a matrix with zeros is semidefinite exactly if it is a sum of such matrices on the cliques;
- free entries can make a matrix semidefinite exactly if each clique's submatrix is.

The two are dual: where one adds up the cliques' matrices, the other completes them.
"""
