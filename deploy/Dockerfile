# Build from the repository's root: docker build --file deploy/Dockerfile --tag abpir .
ARG RUST_IMAGE=rust:1.95-slim-bookworm
ARG BASE_IMAGE=debian:bookworm-slim

FROM ${RUST_IMAGE} AS build
WORKDIR /src
COPY . .
RUN cargo install --locked --path crates/abpir --root /out \
    && strip /out/bin/* \
    && install -m 755 deploy/trial.sh /out/bin/abpir-trial \
    && mkdir /out/data \
    && rm -rf target

FROM ${BASE_IMAGE}
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out/bin/ /usr/local/bin/
# A volume that is mounted here takes this owner, so a follower can write to it.
COPY --from=build --chown=65532:65532 /out/data /var/lib/abpir
USER 65532:65532
EXPOSE 50051
CMD ["abpir-server"]
