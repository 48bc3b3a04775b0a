# One image for the Prefect server and the worker. Build it from the top of a clone:
#   docker build --file deploy/Dockerfile --tag refmatch .
FROM python:3.11.13-slim-bookworm

# Prefect reads these before any refmatch code can set them.
ENV DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY=false

WORKDIR /opt/refmatch
COPY pyproject.toml README.md LICENSE ./
COPY deploy/constraints.txt deploy/prefect.yaml deploy/
COPY expectations expectations
COPY flows flows
COPY refmatch refmatch
COPY tasks tasks
RUN pip install --no-cache-dir --constraint deploy/constraints.txt . \
    && useradd --create-home --uid 1000 refmatch \
    && install -d -o refmatch /home/refmatch/.prefect

USER refmatch
WORKDIR /home/refmatch
CMD ["prefect", "worker", "start", "--pool", "refmatch", "--type", "process"]
