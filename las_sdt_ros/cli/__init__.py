"""The `las-sdt` command. Internal; its arguments are the public part."""
