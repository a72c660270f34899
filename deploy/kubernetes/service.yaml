# Headless, so that clients see every pod and balance their calls themselves.
apiVersion: v1
kind: Service
metadata:
  name: fecd
spec:
  clusterIP: None
  selector: { app.kubernetes.io/name: fecd }
  ports:
    - { name: grpc, port: 50051, targetPort: grpc, appProtocol: grpc }
    - { name: metrics, port: 9464, targetPort: metrics }
