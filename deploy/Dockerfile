# From the top of the checkout: docker build -f deploy/Dockerfile -t fecd:1.1.0 .
# BASE may be any Debian image with Python 3.11 or later and its venv module.
ARG BASE=python:3.13-slim-bookworm

FROM ${BASE} AS build
# Debian keeps only the newest version of each package, so a pin would break the build.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends gcc libc6-dev \
    && rm -rf /var/lib/apt/lists/*
WORKDIR /source
COPY . .
# The import fails the build if the C kernel, which is optional elsewhere, was left out.
# hadolint ignore=DL3013
RUN python3 -m venv /opt/fecd \
    && /opt/fecd/bin/pip install --no-cache-dir --constraint constraints.txt '.[postgres]' \
    && /opt/fecd/bin/python -c 'import fecd.coding.kernels._native'

FROM ${BASE}
COPY --from=build /opt/fecd /opt/fecd
RUN useradd --uid 10001 --create-home --home-dir /var/lib/fecd fecd
ENV PATH=/opt/fecd/bin:$PATH \
    FECD_LISTEN=0.0.0.0:50051 \
    FECD_METRICS=0.0.0.0:9464 \
    FECD_STORE=/var/lib/fecd/codes.sqlite3
USER 10001
EXPOSE 50051 9464
# Over plain HTTP, so that it works with TLS on too.
HEALTHCHECK --interval=10s --timeout=5s --start-period=15s \
    CMD ["python3", "-c", "import http.client as h, os; c = h.HTTPConnection(os.environ['FECD_METRICS'].replace('0.0.0.0', '127.0.0.1').replace('[::]', '[::1]')); c.request('GET', '/healthz'); exit(c.getresponse().status != 200)"]
ENTRYPOINT ["fecd"]
CMD ["serve"]
