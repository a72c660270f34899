apiVersion: apps/v1
kind: Deployment
metadata:
  name: fecd
spec:
  selector:
    matchLabels: { app.kubernetes.io/name: fecd }
  strategy:
    rollingUpdate: { maxUnavailable: 0 }
  template:
    metadata:
      labels: { app.kubernetes.io/name: fecd }
      annotations: { prometheus.io/scrape: "true", prometheus.io/port: "9464" }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app.kubernetes.io/name: fecd }
      containers:
        - name: fecd
          image: fecd
          env:
            - name: FECD_STORE
              valueFrom:
                secretKeyRef: { name: fecd, key: store }
            - name: FECD_TOKENS
              valueFrom:
                secretKeyRef: { name: fecd, key: tokens }
            # Clients look up DNS again only when a connection closes, so this is how they and their streams find new pods.
            - { name: FECD_MAX_CONNECTION_AGE, value: "300" }
            # The memory limit below follows from these four.
            - { name: FECD_MAX_MESSAGE_BYTES, value: 4MiB }
            - { name: FECD_MAX_FRAMES_PER_MESSAGE, value: "8192" }
            - { name: FECD_MAX_STREAMS, value: "256" }
            - { name: FECD_MAX_BYTES_IN_FLIGHT, value: 128MiB }
            - { name: FECD_DRAIN_DELAY, value: "5" }
            - { name: PROMETHEUS_DISABLE_CREATED_SERIES, value: "true" }
          ports:
            - { name: grpc, containerPort: 50051 }
            - { name: metrics, containerPort: 9464 }
          # HTTP probes, because gRPC probes cannot speak TLS.
          startupProbe:
            httpGet: { path: /healthz, port: metrics }
            periodSeconds: 1
            failureThreshold: 60
          readinessProbe:
            httpGet: { path: /healthz, port: metrics }
            periodSeconds: 2
            timeoutSeconds: 2
          livenessProbe:
            httpGet: { path: /healthz, port: metrics }
            timeoutSeconds: 5
          # One worker uses about one core. docs/deployment.md has the formula for its worst case.
          resources:
            requests: { cpu: "1", memory: 512Mi }
            limits: { memory: 6Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: tmp, mountPath: /tmp }
      volumes:
        - name: tmp
          emptyDir: { medium: Memory, sizeLimit: 64Mi }
