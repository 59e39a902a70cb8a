"""Files of tag data, in each layout that people keep them in, to one kind of record."""
