"""Files and messages. Internal; the formats are the public part."""
