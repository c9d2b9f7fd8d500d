"""What the formats share: a table of named columns, and how its columns become nodes and edges."""
