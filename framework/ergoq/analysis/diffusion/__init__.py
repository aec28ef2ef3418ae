"""Diffusion maps, with all distances or through landmarks."""
