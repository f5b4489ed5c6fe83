"""Reading inspection records as people save them."""
