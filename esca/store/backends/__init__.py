"""The two kinds of store, behind one interface."""
