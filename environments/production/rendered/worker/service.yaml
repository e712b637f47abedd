apiVersion: v1
kind: Service
metadata:
  name: worker
  namespace: shop-production
  labels:
    app.kubernetes.io/name: worker
    app.kubernetes.io/part-of: shop
spec:
  selector:
    app.kubernetes.io/name: worker
  ports:
    - name: http
      port: 80
      targetPort: http
