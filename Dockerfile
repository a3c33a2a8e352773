# Debian rather than Alpine: Temporal's native module needs glibc.
FROM node:24-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts --no-audit --no-fund

FROM node:24-bookworm-slim
# The native module checks Temporal Cloud's certificate against the system's roots, which the slim image lacks.
RUN apt-get update \
  && apt-get install -y --no-install-recommends ca-certificates \
  && rm -rf /var/lib/apt/lists/* \
  && install -d -o node -g node -m 700 /var/lib/hookwell \
  && ln -s /app/dist/src/cli/main.js /usr/local/bin/hookwell
COPY --from=build /app/package.json /app/LICENSE /app/
COPY --from=build /app/node_modules /app/node_modules
COPY --from=build /app/examples /app/examples
COPY --from=build /app/dist /app/dist
ENV NODE_ENV=production
USER node
WORKDIR /var/lib/hookwell
EXPOSE 8080 8081
ENTRYPOINT ["hookwell"]
CMD ["serve", "--config", "/etc/hookwell/hookwell.yaml", "--data", "/var/lib/hookwell", "--host", "0.0.0.0"]
