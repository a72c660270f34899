apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: fecd
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: fecd }
  minReplicas: 2
  maxReplicas: 10
  # Not the processor's use, which is high at any steady rate, since callers batch more as it rises.
  # This needs an adapter for custom metrics. See docs/sizing.md.
  metrics:
    - type: Pods
      pods:
        metric: { name: fecd_queue_seconds }
        target: { type: AverageValue, averageValue: 3m }
