"""Speed and memory, each beside a peer or a floor measured in the same run. See docs/performance.md."""
