"""What every gRPC listener needs: TLS, and refusals as gRPC carries them."""

from fecd.hosting.rpc.calls import abort, headers_of
from fecd.hosting.rpc.tls import credentials_from, listen, tls_credentials

__all__ = ["abort", "credentials_from", "headers_of", "listen", "tls_credentials"]
