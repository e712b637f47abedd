apiVersion: argoproj.io/v1alpha1
kind: Application
metadata: { name: shop-dev, namespace: argocd }
spec:
  project: default
  source:
    repoURL: https://git.example.com/shop/config.git
    targetRevision: main
    path: environments/dev/rendered
    directory:
      recurse: true
      exclude: monitoring/*
  destination:
    server: https://kubernetes.default.svc
    namespace: shop-dev
  syncPolicy:
    automated: { prune: true }
