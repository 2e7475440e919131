"""How a program is solved: IPOPT, HiGHS and Clarabel. Nothing here knows of power systems."""
