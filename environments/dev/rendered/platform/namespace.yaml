apiVersion: v1
kind: Namespace
metadata:
  name: shop-dev
---
apiVersion: v1
kind: ResourceQuota
metadata: { name: shop, namespace: shop-dev }
spec:
  hard:
    requests.cpu: 4
    limits.memory: 8Gi
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: from-shop-and-ingress, namespace: shop-dev }
spec:
  podSelector: {}
  ingress:
    - from:
        - podSelector: {}
        - namespaceSelector:
            matchLabels: { kubernetes.io/metadata.name: ingress }
