"""What `las-sdt report` writes: pictures, a page and a summary."""
