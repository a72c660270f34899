apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: fecd
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/name: fecd }
