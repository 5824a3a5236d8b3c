FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo build --release --locked

FROM debian:bookworm-slim
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates curl \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --system --uid 10001 --user-group slashgate \
    && install -d -o slashgate -g slashgate /data
COPY --from=build /source/target/release/slashgate /usr/local/bin/slashgate

USER 10001
WORKDIR /data
VOLUME /data
ENV SLASHGATE_NETWORK=/etc/slashgate/network.toml \
    SLASHGATE_DATABASE=sqlite:///data/portal.db \
    SLASHGATE_LISTEN=0.0.0.0:8080
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
    CMD curl --fail --silent "http://127.0.0.1:${SLASHGATE_LISTEN##*:}/readyz" || exit 1
ENTRYPOINT ["slashgate"]
CMD ["serve"]
