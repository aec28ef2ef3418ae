"""From a spec to a result: seeding, choosing, averaging in batches, and analysis."""
