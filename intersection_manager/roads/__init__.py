"""The network as plain data: lanes, movements and regions."""
