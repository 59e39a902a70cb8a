"""Figures and the HTML page. They read results and estimate nothing."""
