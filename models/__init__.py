"""Trained models on disk: the file format, the library of named models, and shape reading."""
