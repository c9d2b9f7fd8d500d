# Any base with Python 3.11 to 3.13 as python3, and its venv module, will do. docs/cluster.md shows the commands.
ARG BASE=python:3.11-slim-bookworm
FROM ${BASE}

# For a build without a network, mount a folder of wheels and set these two.
ARG PIP_NO_INDEX
ARG PIP_FIND_LINKS

# HOME and the cache of kernels are open to every user id, since `docker run --user` may choose any.
ENV PATH=/opt/bdam/bin:$PATH HOME=/home/bdam USER=bdam NUMBA_CACHE_DIR=/var/cache/bdam

WORKDIR /src
COPY pyproject.toml uv.lock ./
RUN python3 -m venv /tmp/uv \
    && /tmp/uv/bin/pip install --no-cache-dir uv==0.13.15 \
    && /tmp/uv/bin/uv export --quiet --no-cache --frozen --no-dev --no-emit-project --output-file /tmp/locked.txt \
    && python3 -m venv /opt/bdam \
    && /opt/bdam/bin/pip install --no-cache-dir --use-pep517 --require-hashes --requirement /tmp/locked.txt \
    && rm -r /tmp/uv /tmp/locked.txt

COPY README.md ./
COPY bdam bdam
COPY conf conf
COPY runners runners
COPY docker/node.sh /opt/bdam/bin/bdam-node
WORKDIR /work
RUN /opt/bdam/bin/pip install --no-cache-dir --no-deps /src \
    && rm -r /src \
    && useradd --uid 1000 --create-home bdam \
    && bdam warm \
    && chmod -R a+rwX /home/bdam /var/cache/bdam /work

ARG COMMIT
ENV BDAM_COMMIT=${COMMIT}
USER 1000
ENTRYPOINT ["python", "-m", "runners.sweep"]
CMD ["--help"]
