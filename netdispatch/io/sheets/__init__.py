"""Tables as cells: reading them however they were saved, and writing them."""
