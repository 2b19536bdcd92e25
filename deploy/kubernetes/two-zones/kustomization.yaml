# Zones are independent: each has its own namespace, broker and credentials. They may share a database.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../one-zone, south]
