apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: fecd
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: fecd }
  minReplicas: 2
  maxReplicas: 10
  # Not the processor's use, which is high at any steady rate, since callers batch more as it rises.
  # This needs an adapter for custom metrics. See docs/deployment.md.
  metrics:
    - type: Pods
      pods:
        metric: { name: fecd_queue_load }
        target: { type: AverageValue, averageValue: "1" }
  # A short burst adds no pod, and pods leave one at a time.
  behavior:
    scaleUp: { stabilizationWindowSeconds: 60 }
    scaleDown:
      stabilizationWindowSeconds: 600
      policies: [{ type: Pods, value: 1, periodSeconds: 120 }]
