# This needs Docker Compose 2.24 or newer, and two secrets in the file .env. See docs/operation.md.

x-logging: &logging # Docker's default log is never rotated
  driver: json-file
  options:
    max-size: 20m
    max-file: "5"

x-feedercast: &feedercast
  build: .
  init: true
  restart: unless-stopped
  logging: *logging
  volumes:
    - models:/data # without a name, each new container would leave another volume behind
  environment:
    FEEDERCAST_DATABASE_URL: postgresql://feedercast@db/feedercast
    PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD, for example to the output of openssl rand -hex 32}
    FEEDERCAST_API_KEY: ${FEEDERCAST_API_KEY:?set FEEDERCAST_API_KEY, for example to the output of openssl rand -hex 32}
  env_file:
    - path: feedercast.env # any other FEEDERCAST_* settings
      required: false
  depends_on:
    db:
      condition: service_healthy

services:
  db:
    image: postgres:17
    command: ["postgres", "-c", "max_connections=${POSTGRES_MAX_CONNECTIONS:-200}"]
    restart: unless-stopped
    logging: *logging
    shm_size: 256mb
    environment:
      POSTGRES_USER: feedercast
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD, for example to the output of openssl rand -hex 32}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the image's first start answers on the socket before it is ready.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "feedercast"]
      interval: 5s
      start_period: 60s

  api:
    <<: *feedercast
    command: ["serve", "--host", "0.0.0.0", "--port", "8000"]
    ports:
      - "127.0.0.1:8000:8000"
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import http.client as h; c = h.HTTPConnection('127.0.0.1:8000'); c.request('GET', '/readyz'); assert c.getresponse().status == 200
      interval: 15s
      start_period: 60s

  worker:
    <<: *feedercast
    command: ["worker", "--health-file", "alive"]
    working_dir: /tmp # each worker needs a health file of its own, and /data is shared
    deploy:
      replicas: 2
    healthcheck:
      test: ["CMD", "sh", "-c", "find alive -mmin -1 | grep -q ."]
      interval: 15s
      start_period: 60s

volumes:
  database:
  models:
