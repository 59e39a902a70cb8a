"""How far each proposed measurement would narrow the answers of a study."""
