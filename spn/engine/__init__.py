"""From a net to compiled code: bind it, lay it out in flat tables, and run the kernel."""
