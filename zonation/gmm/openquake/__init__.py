"""The ground-motion models of the user's own OpenQuake, which runs in a process of its own."""
