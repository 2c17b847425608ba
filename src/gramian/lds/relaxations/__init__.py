"""Learning a system through relaxations over operators of any dimension."""
