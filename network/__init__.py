"""The expressway graph: building, reading, routes and reach."""
