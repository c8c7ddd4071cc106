"""First stage, for anchors whose clocks run free: counter readings become packets."""
