"""Graph files, as people save them. Where two readings remain, the user is asked to choose."""
