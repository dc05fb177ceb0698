"""The shared vocabulary as frozen Pydantic models; reading files; locating errors."""
