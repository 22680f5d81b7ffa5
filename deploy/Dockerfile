# From the repository's root: docker build -f deploy/Dockerfile -t lintel .

# Both base images use the same Debian release, so the addon finds the C library it was linked with.
FROM node:26-trixie-slim AS node

FROM rust:1-trixie AS addon
COPY --from=node /usr/local/bin/node /usr/local/bin/node
WORKDIR /src
COPY shared/quic shared/quic
# The installer ignores a failed build of the addon, but building the image must fail.
RUN node shared/quic/install.js && test -f shared/quic/build/lintel-quic.node

FROM node AS build
WORKDIR /src
COPY . .
RUN npm ci --ignore-scripts --no-audit --no-fund
RUN node scripts/build.ts && ln -s lintel.js bin/lintel && mkdir empty
# The optional packages are copies of Node.
RUN npm prune --omit=dev --omit=optional --ignore-scripts --no-audit --no-fund \
  && rm -rf node_modules/@lintel

FROM node
WORKDIR /opt/lintel
COPY --from=build /src/package.json /src/LICENSE ./
COPY --from=build /src/node_modules node_modules
COPY --from=build /src/bin bin
COPY --from=build /src/dist dist
COPY --from=addon /src/shared/quic/build shared/quic/build
RUN node --eval "require('./shared/quic/build/lintel-quic.node')"

# A control plane keeps lintel-data here, so mount a volume on it.
COPY --from=build --chown=1000:1000 /src/empty /var/lib/lintel
WORKDIR /var/lib/lintel

ENV NODE_ENV=production PATH=/opt/lintel/bin:$PATH
# The user is numeric, which lets Kubernetes verify runAsNonRoot.
USER 1000:1000
EXPOSE 53 53/udp 80 443 443/udp 8090 8091
ENTRYPOINT ["lintel"]
CMD ["edge"]
