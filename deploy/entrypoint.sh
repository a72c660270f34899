#!/bin/sh
# The image's health check asks at FECD_METRICS. `serve` reads that by itself. The other commands
# that listen are told of it here, unless they were given --metrics.
case "$1" in
tunnel | rtp | proxy)
    case " $* " in
    *" --metrics"*) ;;
    *) set -- "$@" --metrics "$FECD_METRICS" ;;
    esac
    ;;
esac
exec fecd "$@"
