"""Gap maximisation without identity: the largest dimension that can lead φ × φ × φ."""
