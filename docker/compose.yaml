# A head, workers and the MLflow UI on one machine. docs/cluster.md shows the commands.
# Only the UI's port is published, and on loopback alone. The workers mount nothing.
name: bdam

x-node: &node
  image: ${BDAM_IMAGE:-bdam}
  pull_policy: never
  init: true
  user: ${BDAM_USER:-1000}
  environment:
    RAY_AUTH_MODE: token
    RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?set RAY_AUTH_TOKEN to a long random text}

services:
  head:
    <<: *node
    hostname: head
    entrypoint: [bdam-node, head, "head:6379", --num-cpus=0, --object-store-memory=268435456]
    shm_size: 512m
    volumes: ["${BDAM_FOLDER:?set BDAM_FOLDER to the folder for configs and sweeps}:/work"]
    healthcheck:
      test: [CMD, python, -c, "import socket; socket.create_connection(('head', 6379))"]
      interval: 5s
      retries: 24

  worker:
    <<: *node
    entrypoint: [bdam-node, worker, "head:6379", --object-store-memory=268435456]
    shm_size: 512m
    cpus: ${BDAM_CORES:-1}
    mem_limit: ${BDAM_MEMORY:-4g}
    scale: ${BDAM_WORKERS:-2}
    restart: on-failure
    depends_on:
      head: {condition: service_healthy}

  ui:
    <<: *node
    profiles: [ui]
    environment: {}
    entrypoint: [python, -m, runners.ui, "sweeps/${BDAM_STUDY:-smoke}", --host=0.0.0.0]
    volumes: ["${BDAM_FOLDER:?set BDAM_FOLDER to the folder for configs and sweeps}:/work"]
    ports: ["127.0.0.1:5000:5000"]
