# From the root of the checkout: docker build -f deploy/Dockerfile -t firstmile:0.2.0 .
FROM python:3.11-slim-bookworm

# osmium's wheel needs expat, which the slim image lacks.
# The uid is that of Mosquitto's image, so that both can read one folder of private credentials.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends libexpat1 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 1883 --user-group --no-create-home firstmile \
    && install -d -o firstmile -g firstmile /var/cache/firstmile /var/lib/firstmile /var/lib/firstmile/credentials

WORKDIR /src
COPY requirements.txt ./
RUN pip install --no-cache-dir -r requirements.txt
COPY pyproject.toml README.md LICENSE ./
COPY protos protos
COPY services services
# numba compares a source's time with the one in its cache, and an image keeps only whole seconds.
RUN pip install --no-cache-dir --no-deps . \
    && find /usr/local/lib/python3.11/site-packages/firstmile -name '*.py' -exec touch -d 2025-01-01 {} + \
    && python -m compileall -q /usr/local/lib/python3.11/site-packages/firstmile

USER 1883:1883
WORKDIR /var/lib/firstmile
# A short simulation compiles the kernels. Those for the builder's own processor would be compiled again on any other.
ENV FIRSTMILE_CACHE_DIR=/var/cache/firstmile NUMBA_CPU_NAME=generic
RUN firstmile simulate --minutes 3 \
    && python -c 'from firstmile.solver.exact.fallback import load_fallback; load_fallback()'

CMD ["firstmile", "--help"]
