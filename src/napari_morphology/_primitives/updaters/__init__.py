"""The `Updater`s of the operations that take markers. That of the watershed is a kernel."""
