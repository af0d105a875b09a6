# One image for every service. scripts/base-image makes a base for machines with no registry.
ARG BASE=python:3.11-slim
FROM ${BASE}

# Compiled loops go to the state volume or, in a service that has none, to /tmp.
ENV PATH=/opt/cellprice/bin:$PATH PYTHONSAFEPATH=1 PYTHONUNBUFFERED=1 \
    OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 \
    NUMBA_CACHE_DIR=/var/lib/cellprice/state/compiled XDG_CACHE_HOME=/tmp/cache
CMD ["cellprice", "--help"]
COPY scripts/healthcheck /usr/local/bin/

# The pattern lets wheels/ be absent. When it holds wheels, no package index is asked.
COPY requirements.txt wheel[s] /wheels/
# Users' files are mounted at the paths they have on the host, which may be under /root.
# A read-only container cannot keep compiled modules, so all but the libraries' tests are compiled
# here. As with pip, one that does not compile is passed over.
RUN useradd --uid 10001 --no-create-home cellprice \
 && chmod 755 /usr/local/bin/healthcheck \
 && install -d -o cellprice /var/lib/cellprice/runs /var/lib/cellprice/state \
 && chmod o+x /root \
 && python3 -m venv /opt/cellprice \
 && if ls /wheels/*.whl >/dev/null 2>&1; then pip config --site set global.no-index true; fi \
 && pip install --quiet --no-compile --find-links /wheels --requirement /wheels/requirements.txt \
 && { python -m compileall -qq -j 0 -x /tests/ /opt/cellprice/lib || true; }

COPY pyproject.toml README.md /source/
COPY services /source/services
# A checkout may be readable by its owner alone.
RUN chmod -R a+rX /source && pip install --quiet --find-links /wheels --no-deps /source
USER 10001
