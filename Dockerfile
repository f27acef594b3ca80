# The gateway and the detector. It holds no model and no key: docs/gateway.md says how to run it.
FROM node:22-slim AS build
WORKDIR /source
COPY . .
RUN npm run build && rm -r dist/node_modules

FROM node:22-slim
COPY --from=build /source/dist /opt/filigree/dist
USER node
EXPOSE 8080
HEALTHCHECK CMD ["node", "-e", "fetch('http://127.0.0.1:8080/health').then(({ ok }) => process.exit(ok ? 0 : 1))"]
ENTRYPOINT ["node", "/opt/filigree/dist/cli.js", "serve", "--host", "0.0.0.0"]
CMD ["--help"]
