# A cluster on one machine: 3 coordinators, 8 nodes and the S3 gateway.
#
#   packaging/build image                   once, from the checkout's root
#   docker compose up -d                    from this folder
#   docker compose exec s3 holdfast status
#
# "down" keeps the data, and "down --volumes" deletes it. See docs/install.md.

x-confined: &confined
  image: ${HOLDFAST_IMAGE:-holdfast:local}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-server: &server
  <<: *confined
  restart: unless-stopped
  stop_grace_period: 30s
  networks: [cluster]
  depends_on:
    init: {condition: service_completed_successfully}
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "3"}

x-coordinator: &coordinator
  <<: *server
  command: coordinator --config /data/config.toml

x-node: &node
  <<: *server
  command: node --config /data/config.toml

services:
  # Deals out the keys and configs. It alone sees every volume, so no node can
  # read a coordinator's keys or another node's chunks.
  init:
    <<: *confined
    command: init --if-absent --dir /cluster --coordinator c1,c2,c3 --node n1,n2,n3,n4,n5,n6,n7,n8
    network_mode: none
    volumes:
      - admin:/cluster
      - c1:/cluster/c1
      - c2:/cluster/c2
      - c3:/cluster/c3
      - n1:/cluster/n1
      - n2:/cluster/n2
      - n3:/cluster/n3
      - n4:/cluster/n4
      - n5:/cluster/n5
      - n6:/cluster/n6
      - n7:/cluster/n7
      - n8:/cluster/n8

  c1: {<<: *coordinator, volumes: ["c1:/data"]}
  c2: {<<: *coordinator, volumes: ["c2:/data"]}
  c3: {<<: *coordinator, volumes: ["c3:/data"]}
  n1: {<<: *node, volumes: ["n1:/data"]}
  n2: {<<: *node, volumes: ["n2:/data"]}
  n3: {<<: *node, volumes: ["n3:/data"]}
  n4: {<<: *node, volumes: ["n4:/data"]}
  n5: {<<: *node, volumes: ["n5:/data"]}
  n6: {<<: *node, volumes: ["n6:/data"]}
  n7: {<<: *node, volumes: ["n7:/data"]}
  n8: {<<: *node, volumes: ["n8:/data"]}

  s3:
    <<: *server
    entrypoint: holdfast-s3
    command: --listen :9000
    environment: {HOLDFAST_CONFIG: /data/client.toml}
    volumes: ["admin:/data"]
    networks: [cluster, outside]
    ports: ["127.0.0.1:${HOLDFAST_S3_PORT-9000}:9000"]

networks:
  cluster: {internal: true}
  outside: {}

volumes:
  admin: {}
  c1: {}
  c2: {}
  c3: {}
  n1: {}
  n2: {}
  n3: {}
  n4: {}
  n5: {}
  n6: {}
  n7: {}
  n8: {}
