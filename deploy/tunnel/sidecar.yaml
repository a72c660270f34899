# `fecd tunnel in` as a sidecar: the application sends to 127.0.0.1:5001.
# Needs Kubernetes 1.29 or later, a Secret named fecd-tunnel with the key `key`, and your own images. See docs/tunnel.md.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: application
spec:
  selector:
    matchLabels: { app.kubernetes.io/name: application }
  template:
    metadata:
      labels: { app.kubernetes.io/name: application }
      annotations: { prometheus.io/scrape: "true", prometheus.io/port: "9464" }
    spec:
      # An init container that restarts is up before the application, and stops after it.
      initContainers:
        - name: tunnel
          image: fecd
          restartPolicy: Always
          args:
            - tunnel
            - in
            - --listen=127.0.0.1:5001
            - --peer=far.example:7000
            - --overhead=auto
            - --key-file=/run/secrets/fecd/key
            - --metrics=0.0.0.0:9464
          ports:
            - { name: metrics, containerPort: 9464 }
          startupProbe:
            httpGet: { path: /healthz, port: metrics }
            periodSeconds: 1
            failureThreshold: 30
          resources:
            requests: { cpu: 100m, memory: 96Mi }
            limits: { memory: 512Mi }
          securityContext:
            runAsNonRoot: true
            runAsUser: 10001
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: key, mountPath: /run/secrets/fecd, readOnly: true }
      containers:
        - name: application
          image: application
      volumes:
        - name: key
          secret: { secretName: fecd-tunnel }
