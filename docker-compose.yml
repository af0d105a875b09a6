# Written by `cellprice compose`. docs/deploy.md explains the variables.

x-service: &service
  image: ${CELLPRICE_IMAGE:-cellprice}
  pull_policy: never # the console's build makes the image for all
  init: true # a kill fault is a station's SIGKILL to itself, which process 1 would ignore
  restart: unless-stopped
  security_opt:
    - no-new-privileges:true
    - label:disable # SELinux would deny your files, and relabelling would change them on the host
  read_only: true
  cap_drop: [ALL]
  dns: 127.0.0.1 # a stopped peer's name is not looked up outside
  environment:
    RES_OPTIONS: timeout:1 attempts:1 # an engine may not answer for that name, and 10 s is the default
    CELLPRICE_PRIVATE_NETWORK: "1"
    CELLPRICE_TOKEN: ${CELLPRICE_TOKEN:-}
    CELLPRICE_PUBLIC_URL: http://127.0.0.1:${CELLPRICE_PORT:-8470}
    CELLPRICE_TOKEN_TO_READ: ${CELLPRICE_TOKEN_TO_READ:-}
    CELLPRICE_ALLOWED_HOSTS: console proxy ${CELLPRICE_ALLOWED_HOSTS:-}
  working_dir: /files
  volumes:
    - &state state:/var/lib/cellprice/state
    - &scratch {type: tmpfs, target: /tmp}
    - &files ${CELLPRICE_FILES:-.}:/files:ro
  healthcheck: &health
    test: [CMD, healthcheck, "8000"]
    # Each check starts a process, which delays slots. Until a container is healthy they are more frequent.
    interval: 60s
    timeout: 5s
    start_period: 30s
  logging:
    driver: json-file
    options: {max-size: 2m, max-file: "2"}

services:
  console:
    <<: *service
    pull_policy: ${CELLPRICE_PULL_POLICY:-build} # so that `up` never runs an image of older code
    build:
      context: "."
      args:
        BASE: ${CELLPRICE_BASE:-python:3.11-slim}
    command:
      - python
      - -m
      - cellprice.console
      - --host=0.0.0.0
      - --proxy=http://proxy:8474
      - --proxy-links-host=0.0.0.0
      - --runs=/var/lib/cellprice/runs
      - --scenario=${CELLPRICE_SCENARIO:-paper}
      - --method=${CELLPRICE_METHOD:-}
      - --stations=s1,s2,s3
      - --slower=${CELLPRICE_SLOWER:-}
      - --until-stopped
    healthcheck:
      <<: *health
      test: [CMD, healthcheck, "8470"]
    ports:
      - 127.0.0.1:${CELLPRICE_PORT:-8470}:8470
    volumes:
      - runs:/var/lib/cellprice/runs
      - *scratch
      - *files
    networks: &everywhere
      - control
      - link-mbs
      - link-s1
      - link-s2
      - link-s3

  proxy:
    <<: *service
    command: >-
      python -m cellprice.proxy --host=0.0.0.0 --port=8474
      --state=/var/lib/cellprice/state/proxy
    healthcheck:
      <<: *health
      test: [CMD, healthcheck, "8474"]
    ports:
      - 127.0.0.1:${CELLPRICE_PROXY_PORT:-8474}:8474
    networks: *everywhere

  "mbs":
    <<: *service
    command: >-
      python -m cellprice.mbs --name=mbs --advertise=mbs --host=0.0.0.0 --port=8000
      --console=http://console:8470 --state=/var/lib/cellprice/state/mbs
    networks: [link-mbs]
    depends_on: [console] # so that it stops first, and hands over its last telemetry

  "s1":
    <<: *service
    command: >-
      python -m cellprice.scbs --name=s1 --advertise=s1 --host=0.0.0.0 --port=8000
      --console=http://console:8470 --state=/var/lib/cellprice/state/s1
    networks: [link-s1]
    depends_on: [console] # so that it stops first, and hands over its last telemetry

  "s2":
    <<: *service
    command: >-
      python -m cellprice.scbs --name=s2 --advertise=s2 --host=0.0.0.0 --port=8000
      --console=http://console:8470 --state=/var/lib/cellprice/state/s2
    networks: [link-s2]
    depends_on: [console] # so that it stops first, and hands over its last telemetry

  "s3":
    <<: *service
    command: >-
      python -m cellprice.scbs --name=s3 --advertise=s3 --host=0.0.0.0 --port=8000
      --console=http://console:8470 --state=/var/lib/cellprice/state/s3
    networks: [link-s3]
    depends_on: [console] # so that it stops first, and hands over its last telemetry

# A station shares its network with the proxy and the console, and with no other station.
networks:
  control: {}
  link-mbs: {internal: true}
  link-s1: {internal: true}
  link-s2: {internal: true}
  link-s3: {internal: true}

volumes:
  runs: {}
  state: {}
