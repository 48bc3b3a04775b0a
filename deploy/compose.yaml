# Prefect on PostgreSQL, with a worker for a workspace on S3. See docs/deployment.md.
name: refmatch

# The server alone builds the image, since builds of one tag can collide. These services reuse it.
x-built-by-server: &built-by-server
  image: refmatch
  pull_policy: never

x-client: &client
  PREFECT_API_URL: http://server:4200/api
  PREFECT_API_AUTH_STRING: &login ${PREFECT_LOGIN:?set it to user:password, for the UI and the API}
  REFMATCH_WORKSPACE: ${REFMATCH_WORKSPACE:?set it to s3://bucket/prefix}
  # Each of these is passed on only if it is set.
  AWS_ACCESS_KEY_ID:
  AWS_SECRET_ACCESS_KEY:
  AWS_SESSION_TOKEN:
  AWS_DEFAULT_REGION:
  AWS_ENDPOINT_URL:
  AWS_EC2_METADATA_DISABLED:

services:
  database:
    image: postgres:15.14-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_PASSWORD: &password ${POSTGRES_PASSWORD:?set it to a new password}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, prefect]
      interval: 5s
      retries: 24

  server:
    image: refmatch
    pull_policy: build
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    restart: unless-stopped
    command: [prefect, server, start]
    environment:
      PREFECT_SERVER_API_HOST: 0.0.0.0
      PREFECT_SERVER_API_PORT: "4200"
      PREFECT_SERVER_API_AUTH_STRING: *login
      PREFECT_SERVER_DATABASE_DRIVER: postgresql+asyncpg
      PREFECT_SERVER_DATABASE_HOST: database
      PREFECT_SERVER_DATABASE_PORT: "5432"
      PREFECT_SERVER_DATABASE_NAME: prefect
      PREFECT_SERVER_DATABASE_USER: prefect
      PREFECT_SERVER_DATABASE_PASSWORD: *password
      # Leases are kept on the volume. One kept in memory is lost on a restart, and its run crashes.
      PREFECT_SERVER_CONCURRENCY_LEASE_STORAGE: prefect.server.concurrency.lease_storage.filesystem
      PREFECT_UI_URL: &origin ${PREFECT_ORIGIN:-http://127.0.0.1:4200}
      PREFECT_SERVER_CORS_ALLOWED_ORIGINS: *origin
      PREFECT_SERVER_UI_API_URL: /api
      PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT: "false"
      PREFECT_SERVER_UI_STATIC_DIRECTORY: /home/refmatch/.prefect/ui
    ports:
      - 127.0.0.1:4200:4200 # for other machines, put a proxy with TLS in front
    volumes:
      - server:/home/refmatch/.prefect
    depends_on:
      database: {condition: service_healthy}
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:4200/api/health')"]
      interval: 5s
      retries: 36

  deploy:
    <<: *built-by-server
    command:
      - sh
      - -ec
      - |
        prefect work-pool create refmatch --type process --overwrite
        prefect deploy --all --no-prompt --prefect-file /opt/refmatch/deploy/prefect.yaml
    environment: *client
    depends_on:
      server: {condition: service_healthy}

  worker:
    <<: *built-by-server
    restart: unless-stopped
    init: true
    command: [prefect, worker, start, --pool, refmatch]
    environment: *client
    depends_on:
      deploy: {condition: service_completed_successfully}

volumes:
  database:
  server:
