"""The solvers, our own and others', behind one interface."""
