"""Management strategy evaluation: procedures that set a TAC from data, tried in closed loop."""
