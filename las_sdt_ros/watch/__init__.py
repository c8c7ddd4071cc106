"""`las-sdt watch`: the pipeline on an input as it comes, and a live page of it."""
