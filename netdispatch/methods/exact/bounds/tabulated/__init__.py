"""A bound for a horizon with valve points, from each period alone and each unit alone, tied by tables of prices."""
