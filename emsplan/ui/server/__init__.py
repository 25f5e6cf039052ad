"""Starting the server, who may enter, and the studies on offer."""
