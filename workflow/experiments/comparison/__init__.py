"""Any method on any suite of signals, the table of scores, and the leaderboard."""
