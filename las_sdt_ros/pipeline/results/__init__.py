"""Last stage: a fix becomes the pose of the base, and the health of the site."""
