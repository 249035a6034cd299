"""One trainer per problem, and the synthetic examples that each learns from."""
