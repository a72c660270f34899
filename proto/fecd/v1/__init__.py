"""The fecd.v1 gRPC API. `make proto` generates the modules here from the .proto files."""
