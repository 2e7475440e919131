"""Making a dispatch secure: the limits after outages enter the smooth form as rows, round by round."""
