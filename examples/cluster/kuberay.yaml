# NOT RUN: it is only validated against the schema of KubeRay's RayJob. It needs that operator, a
# volume claim named mmolab-results, and the Dockerfile's image where the nodes can find it.
#
#   kubectl create secret generic mmolab --from-file=checkpoint-key=<(openssl rand -hex 32)
#   kubectl apply -f kuberay.yaml
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: mmolab
spec:
  entrypoint: mmolab run study=cpdea_idmp executor.address=auto --workspace /results
  shutdownAfterJobFinishes: true
  backoffLimit: 2 # Each new attempt resumes the study.
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions: { mode: token }
    headGroupSpec:
      rayStartParams:
        num-cpus: "0" # The head runs the driver only.
      template:
        spec:
          securityContext: { fsGroup: 1000 } # The image's user may then write to the volume.
          containers:
            - name: head
              image: mmolab:0.2.0
              imagePullPolicy: IfNotPresent
              env:
                - name: MMOLAB_CHECKPOINT_KEY # Lets the next pod use this one's checkpoints.
                  valueFrom:
                    secretKeyRef: { name: mmolab, key: checkpoint-key }
              resources:
                limits: { cpu: 2, memory: 4Gi }
              volumeMounts:
                - { name: results, mountPath: /results }
          volumes:
            - name: results
              persistentVolumeClaim: { claimName: mmolab-results }
    workerGroupSpecs:
      - groupName: workers
        replicas: 4
        minReplicas: 4
        maxReplicas: 4
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: mmolab:0.2.0
                imagePullPolicy: IfNotPresent
                env:
                  - { name: NUMBA_NUM_THREADS, value: "1" }
                resources:
                  limits: { cpu: 8, memory: 8Gi }
