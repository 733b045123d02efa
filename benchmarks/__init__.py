"""Speed and memory targets, measured beside the peers on PATH. See docs/performance.md."""
