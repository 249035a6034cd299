"""The maths, with no files and no Qt: the DO engine, geometry, depth rendering and one folder per problem."""
