"""What every gRPC listener needs: TLS, and refusals as gRPC carries them."""

from fecd.hosting.rpc.calls import abort, headers_of
from fecd.hosting.rpc.tls import listen, tls_credentials

__all__ = ["abort", "headers_of", "listen", "tls_credentials"]
