"""What is made of a fix: estimates, words for the user, and the health of the site."""
