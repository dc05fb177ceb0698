"""The `[outcome]` table, what an outcome type supplies, and the three types that come with crtplan."""
