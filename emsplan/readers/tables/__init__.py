"""Files and archives -> tables and layers, and which of them to use."""
