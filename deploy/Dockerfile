# From the top of the checkout: docker build -f deploy/Dockerfile -t fecd:1.4.0 .
# BASE may be any Debian image with Python 3.11 or later and its venv module.
ARG BASE=python:3.13-slim-bookworm

# This stage sees no source, so a change to the source does not run it again.
FROM ${BASE} AS dependencies
WORKDIR /source
COPY pyproject.toml constraints.txt ./
# hadolint ignore=DL3013
RUN python3 -m venv /opt/fecd \
    && python3 -c 'import tomllib; project = tomllib.load(open("pyproject.toml", "rb"))["project"]; print(*project["dependencies"], *project["optional-dependencies"]["postgres"], sep="\n")' > requirements.txt \
    && /opt/fecd/bin/pip install --no-cache-dir --constraint constraints.txt --requirement requirements.txt

FROM dependencies AS build
# Debian keeps only the newest version of each package, so a pin would break the build.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends gcc libc6-dev \
    && rm -rf /var/lib/apt/lists/*
COPY . .
RUN /opt/fecd/bin/pip install --no-cache-dir --no-deps --ignore-installed --root /installed .

FROM ${BASE}
RUN useradd --uid 10001 --create-home --home-dir /var/lib/fecd fecd
COPY --from=dependencies /opt/fecd /opt/fecd
COPY --from=build /installed/opt/fecd /opt/fecd
COPY deploy/entrypoint.sh /usr/local/bin/fecd-entrypoint
# The C kernel is optional elsewhere. Here the build fails without it.
RUN /opt/fecd/bin/python -c 'import fecd.coding.kernels._native'
ENV PATH=/opt/fecd/bin:$PATH \
    FECD_LISTEN=0.0.0.0:50051 \
    FECD_METRICS=0.0.0.0:9464 \
    FECD_STORE=/var/lib/fecd/codes.sqlite3
USER 10001
EXPOSE 50051 9464
# Over plain HTTP, so that it works with TLS on too.
HEALTHCHECK --interval=10s --timeout=5s --start-period=15s \
    CMD ["python3", "-c", "import http.client as h, os; c = h.HTTPConnection(os.environ['FECD_METRICS'].replace('0.0.0.0', '127.0.0.1').replace('[::]', '[::1]')); c.request('GET', '/healthz'); exit(c.getresponse().status != 200)"]
ENTRYPOINT ["fecd-entrypoint"]
CMD ["serve"]
