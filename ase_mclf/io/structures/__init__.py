"""Structure files, as people save them."""
