"""The poses of a recording as a document that can be edited, undone and saved. No Qt."""
