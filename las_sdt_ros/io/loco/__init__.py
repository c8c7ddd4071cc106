"""Bitcraze's Loco node in sniffer mode: its frames, the anchors' packets, and its logs."""
