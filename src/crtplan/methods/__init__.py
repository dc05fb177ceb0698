"""The Method base class, the result models, the pluggy hooks and the registry."""
