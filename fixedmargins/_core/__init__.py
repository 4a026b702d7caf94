"""What every folder shares: checks, errors, limits, streams, threads, progress, stacks and bits."""

VERSION = "0.2.0"
