"""The maths, with no files and no Qt: the DO engine, geometry, and one folder per problem."""
