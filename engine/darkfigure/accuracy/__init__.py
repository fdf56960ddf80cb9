"""How far the methods can be trusted: scores against surveys and truth, calibration, and the papers' figures."""
