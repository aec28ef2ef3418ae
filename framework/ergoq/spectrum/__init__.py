"""The frequency scan: where the Koopman spectrum has mass."""
