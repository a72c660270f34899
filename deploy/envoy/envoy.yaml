# Balances gRPC over two replicas.
static_resources:
  listeners:
    - address:
        socket_address: { address: 0.0.0.0, port_value: 50051 }
      filter_chains:
        - filters:
            - name: envoy.filters.network.http_connection_manager
              typed_config:
                "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                stat_prefix: fecd
                codec_type: HTTP2
                # A stream may be silent for long. Pings find the clients that are gone.
                stream_idle_timeout: 0s
                http2_protocol_options:
                  # More than the replicas take, so that a stream too many is refused and does not wait in silence.
                  max_concurrent_streams: 65536
                  initial_stream_window_size: 1048576
                  connection_keepalive: { interval: 60s, timeout: 20s }
                route_config:
                  virtual_hosts:
                    - name: fecd
                      domains: ["*"]
                      routes:
                        - match: { prefix: / }
                          route: { cluster: replicas, timeout: 0s }
                http_filters:
                  - name: envoy.filters.http.router
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router
  clusters:
    - name: replicas
      type: STRICT_DNS
      connect_timeout: 2s
      lb_policy: LEAST_REQUEST
      circuit_breakers:
        thresholds: [{ max_requests: 65536, max_pending_requests: 65536 }]
      typed_extension_protocol_options:
        envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
          "@type": type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
          explicit_http_config:
            http2_protocol_options:
              # A connection stays on one worker, so several are needed to use them all.
              max_concurrent_streams: 16
              initial_stream_window_size: 1048576
              # This is what ends the streams of a frozen worker or replica, so that their clients resume.
              connection_keepalive: { interval: 6s, timeout: 6s }
      health_checks:
        - grpc_health_check: {}
          interval: 0.5s
          no_traffic_interval: 0.5s
          timeout: 2s
          unhealthy_threshold: 2
          healthy_threshold: 1
      load_assignment:
        cluster_name: replicas
        endpoints:
          - lb_endpoints:
              - endpoint: { address: { socket_address: { address: fecd-1, port_value: 50051 } } }
              - endpoint: { address: { socket_address: { address: fecd-2, port_value: 50051 } } }
