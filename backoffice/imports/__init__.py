"""What all imports share: all or nothing, and never twice."""
