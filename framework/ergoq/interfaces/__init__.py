"""The contracts that plugins fulfil: the five stages, and samplers, clusterers and readers."""
