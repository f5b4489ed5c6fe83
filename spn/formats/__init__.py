"""Files of nets, results and fits: our own JSON, and the XML of other tools."""
